"""Adaptive integrals over ω, kx and ky, their error budgets, and the fit of the fast path."""
