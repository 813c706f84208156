"""An intercept, scales, sample weights, a ridge and unpenalised columns, for every solver."""
