"""Solve computable general equilibrium models written in the TABLO language."""
