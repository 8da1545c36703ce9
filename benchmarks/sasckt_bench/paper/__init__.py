"""`sasckt bench paper`: the paper's experiments on the STOP suite."""
