# Equal time: one second
sweeps: null
seconds: 1
