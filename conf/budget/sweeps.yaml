# Equal cost: 50 sweeps of 2·m·L vector multiplies
sweeps: 50
seconds: null
