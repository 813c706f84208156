// Replaces the picture of each line chart by Plotly's, from the record that drawings/lines.py defines.
(() => {
  if (!window.Plotly) return;
  const SYMBOLS = {
    o: "circle", s: "square", "^": "triangle-up", v: "triangle-down", D: "diamond", P: "cross",
    X: "x", "<": "triangle-left", ">": "triangle-right", "*": "star", p: "pentagon", h: "hexagon",
    d: "diamond-tall", H: "hexagon2", 8: "octagon", x: "hourglass",
  };
  const DASHES = ["", "6,3", "2,2", "8,2,2,2", "12,4", "6,2,2,2,2,2"];
  const dashes = (key) => DASHES[key.dash % DASHES.length];
  // Plotly reads some HTML, and %{...}, in its texts.
  const literal = (text) => String(text).replace(/[&<>%$]/g, (symbol) => "&#" + symbol.charCodeAt(0) + ";");
  const rounded = (value) => (typeof value === "number" ? String(Number(value.toPrecision(4))) : literal(value ?? "–"));

  function add(parent, tag, properties = {}) {
    return parent.appendChild(Object.assign(document.createElement(tag), properties));
  }

  function trace(chart, line, place, count) {
    const key = chart.keys[line.key];
    const stride = chart.dense ? Math.max(Math.floor(line.x.length / 7), 1) : Math.ceil(line.x.length / 20);
    const marked = (i) => i % stride === Math.floor((place * stride) / count);
    const reach = (ends, sign) => ends.map((end, i) => (marked(i) && end !== null ? sign * (end - line.y[i]) : null));
    const hover = (x, i) => [
      "<b>" + literal(key.label) + "</b>",
      literal(chart.x_label) + ": " + rounded(x),
      literal(chart.y_label) + ": " + rounded(line.y[i]),
      "Interval: " + rounded(line.low[i]) + " to " + rounded(line.high[i]),
      "Trials: " + line.trials[i],
    ].join("<br>");
    return {
      type: "scatter", mode: key.marker ? "lines+markers" : "lines", name: literal(key.label), meta: line.key,
      x: chart.categories.length ? line.x.map(literal) : line.x, y: line.y,
      hovertext: line.x.map(hover), hoverinfo: "text",
      line: { color: key.color, width: key.highlighted ? 3 : 1.8, dash: dashes(key).replace(/\d+/g, "$&px") || "solid" },
      marker: { symbol: SYMBOLS[key.marker] + (key.variant % 2 ? "-open" : ""), size: line.x.map((_, i) => (marked(i) ? 8 : 0)), opacity: 1, line: { width: 0 } },
      error_y: { array: reach(line.high, 1), arrayminus: reach(line.low, -1), symmetric: false, color: key.color, thickness: 1, width: 0 },
    };
  }

  function front(points) {
    return {
      type: "scatter", mode: "lines", hoverinfo: "skip", x: points.map((p) => p[0]), y: points.map((p) => p[1]),
      line: { color: "#bbb", width: 4, shape: "hv" },
    };
  }

  // The range of y that all panels share, or nothing if each takes its own.
  function yRange(chart, state) {
    const log = state.log.y;
    if (chart.y_range && log === chart.log_y && !log) return [...chart.y_range];
    if (!chart.share_y || chart.panels.length === 1) return undefined;
    const values = chart.panels
      .flatMap((panel) => panel.lines.filter((line) => !state.hidden.has(line.key)))
      .flatMap((line) => [...line.y, ...line.low, ...line.high])
      .filter((value) => value !== null && (!log || value > 0))
      .map((value) => (log ? Math.log10(value) : value));
    const low = values.reduce((a, b) => Math.min(a, b), Infinity), high = values.reduce((a, b) => Math.max(a, b), -Infinity);
    return low < high ? [low - (high - low) / 20, high + (high - low) / 20] : undefined;
  }

  function draw(chart, state, plots) {
    const axis = (label, log) => ({
      title: { text: literal(label), standoff: 6 }, type: log ? "log" : "linear", automargin: true,
      exponentformat: "power", zeroline: false, showline: true, gridcolor: "#e4e4e4", uirevision: log + "" + state.resets,
    });
    return Promise.all(chart.panels.map((panel, number) => {
      const data = panel.lines.map((line, place) => ({ ...trace(chart, line, place, panel.lines.length), visible: !state.hidden.has(line.key) }));
      if (panel.front.length) data.unshift(front(panel.front));
      const words = chart.categories.length ? { type: "category", categoryarray: chart.categories.map(literal) } : {};
      const layout = {
        xaxis: { ...axis(chart.x_label, state.log.x), ...words },
        yaxis: { ...axis(chart.y_label, state.log.y), range: yRange(chart, state) },
        margin: { l: 50, r: 12, t: 8, b: 42 }, showlegend: false, hovermode: "closest",
        // On a touch screen, a drag must scroll the page until the reader asks to zoom.
        dragmode: state.zoom ? "zoom" : false, font: { family: "system-ui, sans-serif", size: 12, color: "#1c1c1c" },
      };
      return Plotly.react(plots[number], data, layout, { responsive: true, displayModeBar: false, showTips: false });
    }));
  }

  function swatch(key) {
    const make = (tag, attributes) => {
      const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
      Object.entries(attributes).forEach(([name, value]) => node.setAttribute(name, value));
      return node;
    };
    const svg = make("svg", { width: 28, height: 10 });
    svg.append(make("line", { x1: 0, x2: 28, y1: 5, y2: 5, stroke: key.color, "stroke-width": 3, "stroke-dasharray": dashes(key) }));
    return svg;
  }

  async function explore(figure) {
    const chart = JSON.parse(figure.querySelector("script").textContent);
    const touch = matchMedia("(pointer: coarse)").matches;
    const state = { hidden: new Set(), log: { x: chart.log_x, y: chart.log_y }, zoom: !touch, resets: 0 };
    const box = Object.assign(document.createElement("div"), { className: "chart" });
    figure.prepend(box);
    add(box, "h4", { textContent: chart.title });
    const keys = add(box, "div", { className: "keys" }), panels = add(box, "div", { className: "panels" });
    const controls = add(box, "div", { className: "controls" });
    const plots = chart.panels.map((panel) => add(add(panels, "div", { className: "panel", textContent: panel.title }), "div", { className: "plot" }));
    const drawn = [...new Set(chart.panels.flatMap((panel) => panel.lines.map((line) => line.key)))].sort((a, b) => a - b);
    const update = () => {
      drawn.forEach((key, i) => keys.children[i].classList.toggle("off", state.hidden.has(key)));
      return draw(chart, state, plots);
    };

    for (const key of drawn) {
      const button = add(keys, "button", { type: "button" });
      button.append(swatch(chart.keys[key]), chart.keys[key].label);
      button.onclick = () => { state.hidden.delete(key) || state.hidden.add(key); update(); };
      button.ondblclick = () => {
        const alone = !state.hidden.has(key) && state.hidden.size === drawn.length - 1;
        state.hidden = new Set(alone ? [] : drawn.filter((other) => other !== key));
        update();
      };
    }
    const toggle = (text, owner, name) => {
      const button = add(controls, "button", { type: "button", textContent: text });
      button.setAttribute("aria-pressed", owner[name]);
      button.onclick = () => { button.setAttribute("aria-pressed", (owner[name] = !owner[name])); update(); };
    };
    if (!chart.categories.length) toggle("Log x", state.log, "x");
    toggle("Log y", state.log, "y");
    if (touch) toggle("Zoom", state, "zoom");
    add(controls, "button", { type: "button", textContent: "Reset" }).onclick = () => { state.hidden.clear(); state.resets++; update(); };
    add(controls, "span", { className: "small", textContent: "Click a name to hide it, or twice to see it alone. Drag to zoom." });

    try {
      await update();
    } catch (error) {
      box.remove();
      throw error;
    }
    figure.querySelector(".picture").hidden = true;
    figure.querySelector(".caption").hidden = false;
  }

  // A whole report has hundreds of panels, so each chart waits until the reader comes near.
  const watcher = new IntersectionObserver((entries) => {
    for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
      watcher.unobserve(target);
      explore(target);
    }
  }, { rootMargin: "600px" });
  document.querySelectorAll("figure > script").forEach((record) => watcher.observe(record.parentElement));
})();
