"""The program that Octave runs. It answers a request for each line of its input.

Its first functions stand in for built-in ones, so that code written for a person at a keyboard runs
unattended, and so that the folders and data files that it uses are known. Each is locked by a
first call, or else `clear all` would remove it.
"""

DONE = "sparsebench: the reply is ready"
PROGRAM = r"""
crash_dumps_octave_core(false); more off;

function clear(varargin)
  mlock();
  if any(ismember(varargin, {"all", "-all", "-a", "classes"}))
    builtin("clear", "-all");  % here, so that the caller keeps A and y
  else
    sparsebench_held(varargin);
    evalin("caller", 'builtin("clear", sparsebench_held(){:});');
  end
end
function clc()
  mlock();
end
function varargout = pause(varargin)
  mlock();
  if nargin && ~isequal(varargin{1}, Inf)
    [varargout{1:nargout}] = builtin("pause", varargin{:});
  end
end
function keyboard(varargin)
  mlock();
end
function answer = input(varargin)
  mlock();
  if nargout, error("input waits for the keyboard; make that value an option"); end
end
function varargout = addpath(varargin)
  mlock();
  if nargin, [varargout{1:nargout}] = builtin("addpath", varargin{:}); end
  sparsebench_used(path());
end
function varargout = cd(varargin)
  mlock();
  [varargout{1:nargout}] = builtin("cd", varargin{:});
  sparsebench_used(pwd());
end
function value = load(varargin)
  mlock();
  if ~nargin, return; end
  for name = varargin(~strncmp(varargin, "-", 1))(1:min(1, end))
    sparsebench_used(file_in_loadpath({name{1}, [name{1} ".mat"]}));
  end
  if nargout
    value = builtin("load", varargin{:});
  else
    sparsebench_held(varargin);
    evalin("caller", 'builtin("load", sparsebench_held(){:});');
  end
end

function values = sparsebench_held(values)
  mlock(); persistent held;
  if nargin, held = values; else values = held; end
end
function places = sparsebench_used(place)
  mlock(); persistent used = {};
  if ~nargin
    places = strjoin(used, pathsep()); used = {};
  elseif ischar(place) && ~any(strcmp(used, place))
    used{end + 1} = place;
  end
end
function value = sparsebench_decoded(value)
  mlock();
  if iscell(value)
    value = cellfun(@sparsebench_decoded, value, "UniformOutput", false);
  elseif isfield(value, "sparsebench_text")
    value = char(value.sparsebench_text);
  elseif isstruct(value)
    for name = fieldnames(value).'
      value.(name{1}) = sparsebench_decoded(value.(name{1}));
    end
  end
end

function sparsebench_serve(exchange, folder)
  mlock();
  own_path = strsplit(path(), pathsep());
  while true
    printf("sparsebench: the reply is ready\n"); fflush(stdout);
    if isempty(fread(stdin, 1)) break; end
    x = []; seconds = 0; message = "";
    try
      builtin("cd", folder);
      request = builtin("load", fullfile(exchange, "request.mat"));
      rand("state", request.seed); randn("state", request.seed);
      solve = str2func(request.name);
      inputs = sparsebench_decoded(request.inputs);
      started = tic();
      x = solve(inputs{:});
      seconds = toc(started);
      if isstruct(x)
        fields = fieldnames(x); named = [fields(strcmp(fields, "x")); fields(strcmp(fields, "X"))];
        if isempty(named)
          error("it gives a struct with no field x, but %s", strjoin(fields.', ", "));
        end
        x = x.(named{1});
      end
      if ~isnumeric(x) && ~islogical(x), error("it gives x as a %s, not as numbers", class(x)); end
      x = double(full(x));
    catch failure
      x = []; message = failure.message;
      % Functions that are defined here have no file.
      for frame = failure.stack(~cellfun(@isempty, {failure.stack.file}))(1:min(1, end))(:).'
        if numel(frame), message = sprintf("%s (%s, line %d)", message, frame.name, frame.line); end
      end
    end
    message = uint8([message " "]);
    used = setdiff(strsplit([sparsebench_used() pathsep() path()], pathsep()), own_path);
    used = uint8([strjoin(used, pathsep()) pathsep()]);
    save("-v6", fullfile(exchange, "reply.mat"), "x", "seconds", "message", "used");
  end
end

clear(); clc(); pause(); keyboard(); input(); addpath(); cd("."); load(); sparsebench_decoded(0);
sparsebench_serve(getenv("SPARSEBENCH_EXCHANGE"), pwd());
"""
