"""Spectral elements, for the models on which an even grid converges slowly: those with rings, walls, steps or kinks."""
