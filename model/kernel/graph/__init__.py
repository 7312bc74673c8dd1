"""Puts a decoder's graph in the order and the form that the elementwise kernel walks through."""
