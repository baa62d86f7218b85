"""The Hessian of the equilibrium's objective, and the quadratic model that it gives.

Both the default method and the paper's methods may import any module here.
"""
