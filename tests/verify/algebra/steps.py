from verify.algebra.library import PAPERS, load


def all_steps():
    return {step.id: step for name in PAPERS for step in load(name).steps}
