"""What the field usually calls things, and what a textbook structure of each size promises."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple


class Sizing(NamedTuple):
    #: A pattern of parameters' names, and the value that the first one to fit is given.
    arguments: Mapping[str, str]
    claim: Mapping[str, Any]
    #: Empty where the arguments promise nothing, so that the claim must follow what is measured.
    why: str = ""


class Form(NamedTuple):
    """The body of a method, with ``{}`` for the name of one of the target's."""

    body: str
    claim: Mapping[str, Any] = {}
    further: Mapping[str, str] = {}
    #: A parameter that the constructor must have been given.
    needs: str = ""


class Role(NamedTuple):
    method: str
    #: The usual names, the likeliest first.
    names: str
    forms: Sequence[Form]


class Convention(NamedTuple):
    #: What the name of such a class tends to hold.
    hint: str
    guarantee: str
    sizings: Sequence[Sizing]
    put: Role
    ask: Role
    #: Integers come last, since ``bytes(key)`` takes one and means something else by it.
    sorts: Sequence[str] = ("str", "bytes", "int")


def _forms(*bodies: str) -> list[Form]:
    return [Form(body) for body in bodies]


#: Switches that make a structure forget, or solve another problem, unless they are given these values.
NEUTRAL = {"(fading|forgetting)_factor": "1"}
#: Methods that are not called on the off chance, since they may reach outside the object.
RISKY = (
    "sav|writ|export|dump|load|read|open|clos|file|path|dir|disk|del|remov|drop|clear|purg|wip|destr|kill|"
    "exit|quit|send|post|upload|connect|sync|flush|commit|run|exec|main|plot|show|print"
)

_COUNT = "(n_?|num_?|number_?(of_)?|nb_)"
_THINGS = "(elements?|items?|keys|entries|insertions|inserts|elems|values)(_count|_num)?"
_CAPACITY = (
    rf"(\w+_)?capacity|cap|n|{_COUNT}?((max|est|estimated|expected)_?)?{_COUNT}?{_THINGS}(_expected)?|"
    r"(max|est|estimated|expected)(_(n|size|count))?"
)
_ERROR = r"(\w+_)?(err|error)(_?(rate|prob|probability|ratio|factor))?|eps|epsilon"
_FP_RATE = rf"{_ERROR}|(\w+_)?(fp[rp]?|false_?pos\w*)(_\w+)?|p|prob|probability|rate"
_HASHES = rf"k|{_COUNT}?hash(es|_?(count|num|funcs?|functions|fns)(_count|_num)?)|{_COUNT}hash"
_BITS = rf"m|{_COUNT}?bits|(bit_?|array_|bit_array_|filter_)?(size|length)|bit_count|size_(in_)?bits"
_WIDTH = rf"w|m|width|{_COUNT}?(buckets|columns|cols|counters|bins)"
_DEPTH = rf"d|depth|{_COUNT}?(rows|tables)|{_HASHES}"
_DELTA = r"delta|(failure|fail)_\w+"
_LOG_SIZE = r"p|b|precision(_bits)?|(lg|log2?)_?\w+|(register|bucket|index)_bits"
_SLOTS = rf"k|(\w+_)?(capacity|size)|top_?[kn]|n|m|(max_|{_COUNT})?(counters|hitters|items|slots)"
_INPUT = rf"n|(in|input|orig|original|ambient)_?(dims?|dimension|size|features)|{_COUNT}features|dim|d|length"
_OUTPUT = (
    rf"m|{_COUNT}(components|measurements|rows)|"
    "(out|output|proj|target|sketch|reduced|embedding)_?(dims?|dimension|size|features)"
)
SPARSITY = rf"k|s|sparsity(_level)?|{_COUNT}?non_?zeros?(_coefs)?|nnz"

_OWN = "the constructor is asked for this itself"
_PUT = "add update insert put offer push add_item add_element add_value observe record learn_one"
_ADD = Role("add", _PUT, _forms("self.inner.{}(key)", "self.inner.{}([key])"))
_UPDATE = Role(
    "update",
    f"update add increment inc incr {_PUT}",
    [
        Form("self.inner.{}(key, weight)", {"weights": "positive"}),
        Form("self.inner[key] += weight", {"weights": "positive"}),
        Form("for _ in range(weight):\n    self.inner.{}(key)", {"weights": "unit"}),
        Form("self.inner.{}([key] * weight)", {"weights": "unit"}),
    ],
)

_FILTER = Convention(
    "bloom|cuckoo|filter|quotient",
    "filter",
    [
        Sizing({_CAPACITY: "capacity", _FP_RATE: "fp_rate"}, {"capacity": 200, "fp_rate": 0.05}, _OWN),
        Sizing({_BITS: "2048", _HASHES: "4"}, {"fp_rate": 0.04, "capacity": 300}, "(1 − e^(−4·300/2048))⁴"),
        Sizing({r"(\w+_)?size": "capacity", _FP_RATE: "fp_rate"}, {"capacity": 200, "fp_rate": 0.05}, _OWN),
        Sizing({_CAPACITY: "2 * capacity"}, {"fp_rate": 0.05, "capacity": 256}),
        Sizing({_BITS: "4096"}, {"fp_rate": 0.05, "capacity": 200}),
        Sizing({}, {"fp_rate": 0.05, "capacity": 100}),
    ],
    _ADD,
    Role(
        "contains",
        "contains check query lookup exists has test might_contain may_contain is_member get",
        _forms("return self.inner.{}(key)", "return key in self.inner"),
    ),
)

_TABLE = {"eps": 0.0425, "delta": 0.05}
_COUNTER = Convention(
    "count_?(min|mean|sketch)|cms|counter|frequency",
    "count-min",
    [
        Sizing({_WIDTH: "64", _DEPTH: "3"}, _TABLE, "ε = e/width and δ = e^−depth"),
        Sizing({_ERROR: "eps", _DELTA: "delta"}, {"eps": 0.05, "delta": 0.05}, _OWN),
        Sizing({_ERROR: "eps", "conf(idence)?": "1 - delta"}, {"eps": 0.05, "delta": 0.05}, _OWN),
        Sizing({_WIDTH: "64"}, {"eps": 0.1, "delta": 0.2}),
        Sizing({}, {"eps": 0.1, "delta": 0.2}),
    ],
    _UPDATE,
    Role(
        "query",
        "query estimate get_estimate count get check frequency get_count estimate_count point_query",
        _forms("return self.inner.{}(key)", "return self.inner[key]"),
    ),
)

_DISTINCT = Convention(
    "log_?log|hll|distinct|cardinal|unique|kmv|theta|cpc",
    "distinct",
    [
        *(
            Sizing({_LOG_SIZE: str(bits)}, {"std_error": error, "capacity": 6 << bits}, f"1.04/√2^{bits}")
            for bits, error in ((8, 0.065), (10, 0.0325), (12, 0.01625))
        ),
        Sizing({_ERROR: "eps", _DELTA: "delta"}, {"eps": 0.2, "delta": 0.1, "capacity": 2000}, _OWN),
        Sizing({f"std_error|{_ERROR}": "std_error"}, {"std_error": 0.066, "capacity": 2000}, _OWN),
        Sizing({f"k|m|{_COUNT}?(registers|buckets)": "256"}, {"std_error": 0.07, "capacity": 2000}),
        Sizing({}, {"std_error": 0.1, "capacity": 2000}),
    ],
    _ADD,
    Role(
        "estimate",
        "estimate get_estimate cardinality count card get estimate_cardinality get_cardinality result",
        _forms("return self.inner.{}()", "return self.inner.{}", "return len(self.inner)"),
    ),
)

_QUANTILE = Convention(
    "quantile|digest|kll|percentile|dd_?sketch|histogram",
    "rank",
    [
        Sizing({rf"rel(ative)?_\w+|alpha|accuracy|{_ERROR}": "eps"}, {"eps": 0.05, "capacity": 2000}, _OWN),
        Sizing({}, {"eps": 0.1, "capacity": 2000}),
    ],
    Role("add", _PUT, _forms("self.inner.{}(value)", "self.inner.{}(np.array([value]))")),
    Role(
        "quantile",
        "quantile get_quantile get_quantile_value query percentile get_percentile inverse_cdf ppf quantiles",
        _forms("return self.inner.{}(q)", "return self.inner.{}(100 * q)", "return self.inner.{}([q])[0]"),
    ),
    ("value",),
)

_LISTS = ("self.inner.{}()", "self.inner.{}", "self.inner.{}(32)")
# A list of the largest counts is cut halfway between φ and φ−ε, which suits errors of either sign.
_TALLY = {
    "__init__": "self.share, self.total = phi - eps / 2, 0",
    "update": "self.total += weight",
    "merge": "self.total += other.total",
}
_SHARES = {"phi": 0.2, "eps": 0.1}
_PHI = "phi|support|min_support"
_HITTERS = Convention(
    "heavy|hitter|top_?k|frequent|space_?saving|misra|lossy|stream_?summary",
    "heavy-hitters",
    [
        Sizing({_PHI: "phi", _ERROR: "eps"}, _SHARES, _OWN),
        Sizing({_SLOTS: "64", _WIDTH: "256", _DEPTH: "4"}, _SHARES, "256 columns err by far less"),
        Sizing({_SLOTS: "64"}, _SHARES, "64 counters err by at most 1/64"),
        Sizing({_ERROR: "eps / 4"}, _SHARES, "the constructor is asked for a quarter of this"),
        Sizing({_PHI: "phi"}, {"phi": 0.2, "eps": 0.19}, "weak, since no argument sets the error"),
        Sizing({}, _SHARES, "weak, since no argument sets the size"),
    ],
    _UPDATE,
    Role(
        "heavy",
        "heavy heavy_hitters get_heavy_hitters most_common top top_k topk frequent frequent_items list items",
        [
            Form("return self.inner.{}()", needs="phi"),
            Form("return [row[0] for row in self.inner.{}()]", needs="phi"),
            *(
                Form(
                    f"return [row[{key}] for row in {rows} if row[{1 - key}] > self.share * self.total]",
                    further=_TALLY,
                )
                for listed in _LISTS
                for rows, key in ((listed, 0), (f"{listed}.items()", 0), (listed, 1))
            ),
            Form(
                "return list(self.inner.{}(self.share))", further={"__init__": "self.share = phi - eps / 2"}
            ),
        ],
    ),
)

_SAMPLER = Convention(
    "sampler",
    "l0-sample",
    [
        Sizing({_INPUT: "n", _DELTA: "delta"}, {"delta": 0.2, "n": 64}, _OWN),
        Sizing(
            {f"{_INPUT}|universe(_size)?|size": "n"}, {"delta": 0.5, "n": 64}, "weak: no argument sets it"
        ),
        Sizing({}, {"delta": 0.5, "n": 64}, "weak: no argument sets it"),
    ],
    _UPDATE._replace(forms=_forms("self.inner.{}(key, weight)")),
    Role("sample", "sample get_sample draw query recover", _forms("return self.inner.{}()")),
    ("index",),
)

_DIFFERENCE = {"k": 4, "delta": 0.2, "capacity": 200}
_RECONCILER = Convention(
    "iblt|ibf|invertible|reconcil|pin_?sketch",
    "difference",
    [
        Sizing(
            {rf"m|{_COUNT}?(cells|buckets)|(table_)?size": "96"}, _DIFFERENCE, "weak: 96 cells hold far more"
        ),
        Sizing({r"k|d|capacity|(max_|expected_)?diff\w*": "k"}, _DIFFERENCE, _OWN),
        Sizing({}, _DIFFERENCE, "weak, since no argument sets the size"),
    ],
    _ADD,
    Role(
        "difference",
        "difference symmetric_difference diff reconcile decode list_entries peel",
        _forms(
            "return self.inner.{}(other.inner)",
            "return (self.inner - other.inner).{}()",
            "return copy.deepcopy(self.inner).subtract(other.inner).{}()",
            "both = copy.deepcopy(self.inner)\nboth.merge(other.inner)\nreturn both.{}()",
        ),
    ),
    ("int", "str", "bytes"),
)

#: Where an object answers as several kinds and its name does not tell, the first is meant.
STREAMS = {
    "quantile": _QUANTILE,
    "counter": _COUNTER,
    "filter": _FILTER,
    "hitters": _HITTERS,
    "reconciler": _RECONCILER,
    "distinct": _DISTINCT,
    "sampler": _SAMPLER,
}

MERGE = Role(
    "merge",
    "merge union join combine update merge_inplace merge_with",
    _forms(
        "self.inner.{}(other.inner)",
        "self.inner = self.inner.{}(other.inner)",
        "self.inner = self.inner | other.inner",
        "self.inner = self.inner + other.inner",
    ),
)
REMOVE = Role("remove", "remove delete discard", _forms("self.inner.{}(key)"))
DUMPS = Role(
    "dumps",
    "dumps serialize serialize_compact to_bytes tobytes to_dict to_json __bytes__",
    _forms("return self.inner.{}()"),
)
LOADS = Role(
    "loads",
    "loads deserialize from_bytes frombytes from_dict from_json",
    _forms("self.inner.{}(data)", "self.inner = self.inner.{}(data)"),
)

_NORM = {"eps": 0.35, "delta": 0.1, "n": 256}
EMBEDDINGS = [
    Sizing({_OUTPUT: "m"}, _NORM | {"m": 128}, "weak: 128 dense rows keep about 0.1"),
    Sizing({"k": "m"}, _NORM | {"m": 128}, "weak: 128 dense rows keep about 0.1"),
    Sizing({_ERROR: "eps"}, _NORM | {"n": 1024}, _OWN),
    Sizing({}, _NORM | {"eps": 0.7}, "weak, since no argument sets the size"),
]
VECTOR_ARGUMENTS = {_INPUT: "n", _DELTA: "delta"}
SKETCH_ARGUMENTS = {SPARSITY: "k", _OUTPUT: "m", _ERROR: "eps", _WIDTH: "128", _DEPTH: "7"} | VECTOR_ARGUMENTS
FIT = Form("self.inner.fit(np.zeros((2, n)))")
MEASURE = Role(
    "measure",
    "measure transform project embed apply sketch encode compress matvec __call__",
    _forms(
        "return self.inner.{}(x)",
        "return self.inner.{}(x[None])[0]",
        "return self.inner.{}(x[:, None])[:, 0]",
        "return self.inner @ x",
    ),
)
RECOVER = Role("recover", "recover decode reconstruct decompress", _forms("return self.inner.{}(y)"))
