"""An NLP's functions and derivatives as machine code.

One loop is differentiated and then mapped over the field. That keeps the C small enough to
optimise fully at any size, where the whole field's expressions would be millions of lines.
"""

import casadi as ca
from scipy import sparse

from bench.compiler import library

# The functions that each of CasADi's plugins asks for, and their outputs.
_INTERIOR = {"nlp_f": ["f"], "nlp_g": ["g"], "nlp_jac_g": ["g", "jac"]}
NEEDS = {
    "ipopt": _INTERIOR | {"nlp_grad_f": ["f", "grad"], "nlp_hess_l": ["triu"]},
    "fatrop": _INTERIOR | {"nlp_grad_f": ["grad"], "nlp_hess_l": ["lag_grad", "hess"]},
    "sqpmethod": {
        "nlp_fg": ["f", "g"],
        "nlp_jac_fg": ["f", "grad", "g", "jac"],
        "nlp_hess_l": ["hess"],
    },
}


def define(form, plugin):
    """The NLP, and {name: function} of all that the plugin evaluates."""
    rows, columns = form.coupling.shape
    block, readings = form.loop.sx_in()
    cost, constraints = form.loop(block, readings)
    weight, multipliers = ca.SX.sym("weight"), ca.SX.sym("multipliers", constraints.numel())
    own_columns, own_rows = form.loops * block.numel(), form.loops * constraints.numel()
    hessian, gradient = ca.hessian(weight * cost + ca.dot(multipliers, constraints), block)
    local = {
        "f": cost,
        "g": constraints,
        "grad": ca.densify(ca.gradient(cost, block)),
        "jac": ca.jacobian(constraints, block),
        "hess": hessian,
        "triu": ca.triu(hessian),
        "lag_grad": ca.densify(gradient),
    }

    x, p = ca.MX.sym("x", columns), ca.MX.sym("p", 4 * form.loops)
    lam_f, lam_g = ca.MX.sym("lam_f"), ca.MX.sym("lam_g", rows)
    coupling = ca.DM(sparse.csc_matrix(form.coupling))

    def block_diagonal(name, values, height):
        blocks = ca.diagcat(*[local[name].sparsity()] * form.loops)
        blocks.resize(height, columns)
        return ca.sparsity_cast(values, blocks)

    def assemble(name, values):
        match name:
            case "f":
                return ca.sum2(values)
            case "g":
                return ca.vertcat(ca.vec(values), ca.DM.zeros(rows - own_rows)) + coupling @ x
            case "grad":
                return ca.vertcat(ca.vec(values), ca.DM.zeros(columns - own_columns))
            case "lag_grad":
                return assemble("grad", values) + coupling.T @ lam_g
            case "jac":
                return block_diagonal(name, values, rows) + coupling
        return block_diagonal(name, values, columns)

    def evaluate(names, duals=False):
        symbols, values = [block, readings], [x[:own_columns], p]
        if duals:
            symbols += [weight, multipliers]
            values += [lam_f, lam_g[:own_rows]]
        values = [value if value is lam_f else value.reshape((-1, form.loops)) for value in values]
        one = ca.Function("one", symbols, [local[name] for name in names], {"cse": True})
        return list(map(assemble, names, one.map(form.loops).call(values)))

    f, g = evaluate(["f", "g"])
    return {"x": x, "p": p, "f": f, "g": g}, {
        name: ca.Function(name, [x, p, lam_f, lam_g], evaluate(parts, duals=True))
        if name == "nlp_hess_l"
        else ca.Function(name, [x, p], evaluate(parts))
        for name, parts in NEEDS[plugin].items()
    }


def compiled(functions):
    """The same functions from a shared library, which is kept for the next run."""
    generator = ca.CodeGenerator("oracles")
    for function in functions.values():
        generator.add(function)
    path = str(library(generator.dump()))
    return {name: ca.external(name, path) for name in functions}
