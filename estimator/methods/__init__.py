"""The methods, by the name that `Options.method` gives them."""

from estimator.methods.base import Method
from estimator.methods.greedy import GreedyLikelihood
from estimator.methods.rooting import Esprit, RootMusic
from estimator.methods.sparse import Auto, SparseMethod
from estimator.methods.spectral import Bartlett, Capon, Music
from estimator.options import MethodName
from estimator.sparse.programs.lasso import Lasso
from estimator.sparse.programs.neighbor import Neighbor
from estimator.sparse.programs.taylor import Taylor1, Taylor2

METHODS: dict[MethodName, Method] = {
    "lasso": SparseMethod(Lasso()),
    "neighbor": SparseMethod(Neighbor()),
    "taylor1": SparseMethod(Taylor1()),
    "taylor2": SparseMethod(Taylor2()),
    "bartlett": Bartlett(),
    "capon": Capon(),
    "music": Music(),
    "root_music": RootMusic(),
    "esprit": Esprit(),
    "ml": GreedyLikelihood(),
    "auto": Auto(Taylor2()),
}
