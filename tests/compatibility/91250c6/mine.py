import cfbench


def mine(problem):
    return cfbench.solve(problem)
