"""The Hessian, and the quadratic model of the equilibrium that it gives.

The methods may import every module here.
"""
