"""The petroleum case: do solved reservoirs speed up the optimization of a new one?"""
