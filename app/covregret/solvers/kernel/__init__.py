"""The compiled loops. From outside, import only `loading` and `shapes`: importing Numba takes half a second."""
