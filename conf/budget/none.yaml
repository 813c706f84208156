# No limit
sweeps: null
seconds: null
