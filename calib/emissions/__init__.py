"""The emission calculations, as plain functions of numbers or arrays.

A docstring marks a formula that was not read in the text that it cites: "recalled" if it is from
memory, or else with where it was read. "The G25 proposal" is the proposal to correct the gas energy
ratio of UN R83 and UN R115 for the reference fuel G25.
"""
