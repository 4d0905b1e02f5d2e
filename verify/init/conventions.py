"""What the field usually calls things, and what a textbook structure of each size promises."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from verify.stream_kind import StreamKind


class Sizing(NamedTuple):
    #: A pattern of parameters' names, and the value that the first one to fit is given.
    arguments: Mapping[str, str]
    claim: Mapping[str, Any]
    #: Empty where the arguments promise nothing, so that the claim must follow what is measured.
    why: str = ""


class Form(NamedTuple):
    """The body of a method, with ``{}`` for the name of one of the target's."""

    body: str
    #: For an update: the ``--weights`` that it takes.
    weights: str = ""
    further: Mapping[str, str] = {}
    #: A parameter that the constructor must have been given.
    needs: str = ""


class Role(NamedTuple):
    """How other code tends to offer one of a kind's methods."""

    #: Patterns of the usual names, the likeliest first.
    names: str
    forms: Sequence[Form]


class Convention(NamedTuple):
    #: What the name of such a class tends to hold.
    hint: str
    sizings: Sequence[Sizing]
    #: A claim that any sound target keeps on a tiny stream, and that code of another kind does not.
    lenient: Mapping[str, Any]
    #: That stream: how many keys it has, and their counts in turn.
    size: int
    counts: Sequence[int] = (1,)
    #: Integers come last, since ``bytes(key)`` takes one and means something else by it.
    sorts: Sequence[str | None] = ("str", "bytes", "int")
    #: In place of those in ``ROLES``.
    roles: Mapping[str, Role] = {}


def _role(names: str, *forms: str | Form) -> Role:
    return Role(names, [Form(form) if isinstance(form, str) else form for form in forms])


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
_PHI = "phi|support|min_support"
#: For a target that is built once: the parameter that takes its stream, or else the method that does.
WHOLE_STREAM = r"(\w+_or_)?(keys|values|items|elements|data|iterable|stream)|argument1"
FILLS = ("populate", "build", "fit")
ROOM = {f"{_CAPACITY}|size|argument1": "len(keys)"}

_PUT = "add update insert put offer push add_item add_element add_value observe record learn_one"
_OWN, _UNSIZED = "the constructor is asked for this itself", "weak, since no argument sets the size"
_SHARES, _DIFFERENCE = {"phi": 0.2, "eps": 0.1}, {"k": 4, "delta": 0.2, "capacity": 200}

#: What is known of some kinds beyond their declarations. Where an object answers as several kinds and its
#: name does not tell, the first is meant.
STREAMS = {
    "quantile": Convention(
        "quantile|digest|kll|percentile|dd_?sketch|histogram",
        [
            Sizing(
                {rf"rel(ative)?_\w+|alpha|accuracy|{_ERROR}": "eps"}, {"eps": 0.05, "capacity": 2000}, _OWN
            ),
            Sizing({}, {"eps": 0.1, "capacity": 2000}),
        ],
        {"eps": 0.1, "rtol": 0.15, "quantiles": "0.15,0.5,0.85"},
        size=60,
        sorts=[None],
        roles={"add": _role(_PUT, "self.inner.{}(value)", "self.inner.{}(np.array([value]))")},
    ),
    "counter": Convention(
        "count_?(min|mean|sketch)|cms|counter|frequency",
        [
            Sizing(
                {_WIDTH: "64", _DEPTH: "3"}, {"eps": 0.0425, "delta": 0.05}, "ε = e/width and δ = e^−depth"
            ),
            Sizing({_ERROR: "eps", _DELTA: "delta"}, {"eps": 0.05, "delta": 0.05}, _OWN),
            Sizing({_ERROR: "eps", "conf(idence)?": "1 - delta"}, {"eps": 0.05, "delta": 0.05}, _OWN),
            Sizing({_WIDTH: "64"}, {"eps": 0.1, "delta": 0.2}),
            Sizing({}, {"eps": 0.1, "delta": 0.2}),
        ],
        {"guarantee": "count-sketch", "eps": 0.08},
        size=8,
        counts=(40, 20, 30, 25),
    ),
    "reservoir": Convention(
        "reservoir|sampler|var_?opt",
        [Sizing({rf"{_SLOTS}|max_?len|{_COUNT}samples": "k"}, {"k": 8, "capacity": 400}, _OWN)],
        {"k": 8},
        size=6,
        counts=(2,),
    ),
    "filter": Convention(
        "bloom|cuckoo|filter|quotient|xor|fuse|ribbon",
        [
            Sizing({_CAPACITY: "capacity", _FP_RATE: "fp_rate"}, {"capacity": 200, "fp_rate": 0.05}, _OWN),
            Sizing(
                {_BITS: "2048", _HASHES: "4"}, {"fp_rate": 0.04, "capacity": 300}, "(1 − e^(−4·300/2048))⁴"
            ),
            Sizing(
                {r"(\w+_)?size": "capacity", _FP_RATE: "fp_rate"}, {"capacity": 200, "fp_rate": 0.05}, _OWN
            ),
            Sizing({_CAPACITY: "2 * capacity"}, {"fp_rate": 0.05, "capacity": 256}),
            Sizing({_BITS: "4096"}, {"fp_rate": 0.05, "capacity": 200}),
            Sizing({}, {"fp_rate": 0.05, "capacity": 100}),
        ],
        {"fp_rate": 0.32, "capacity": 100},
        size=40,
    ),
    "hitters": Convention(
        "heavy|hitter|top_?k|frequent|space_?saving|misra|lossy|stream_?summary",
        [
            Sizing({_PHI: "phi", _ERROR: "eps"}, _SHARES, _OWN),
            Sizing({_SLOTS: "64", _WIDTH: "256", _DEPTH: "4"}, _SHARES, "256 columns err by far less"),
            Sizing({_SLOTS: "64"}, _SHARES, "64 counters err by at most 1/64"),
            Sizing({_ERROR: "eps / 4"}, _SHARES, "the constructor is asked for a quarter of this"),
            Sizing({_PHI: "phi"}, {"phi": 0.2, "eps": 0.19}, "weak, since no argument sets the error"),
            Sizing({}, _SHARES, _UNSIZED),
        ],
        {"phi": 0.25, "eps": 0.2},
        size=6,
        counts=(40, 1, 1),
    ),
    "reconciler": Convention(
        "iblt|ibf|invertible|reconcil|pin_?sketch",
        [
            Sizing(
                {rf"m|{_COUNT}?(cells|buckets)|(table_)?size": "96"},
                _DIFFERENCE,
                "weak: 96 cells hold far more",
            ),
            Sizing({r"k|d|capacity|(max_|expected_)?diff\w*": "k"}, _DIFFERENCE, _OWN),
            Sizing({}, _DIFFERENCE, _UNSIZED),
        ],
        {"k": 4},
        size=4,
        sorts=("int", "str", "bytes"),
    ),
    "distinct": Convention(
        "log_?log|hll|distinct|cardinal|unique|kmv|theta|cpc",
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
        {"eps": 0.4},
        size=200,
        counts=(3,),
    ),
    "sampler": Convention(
        "sampler",
        [
            Sizing({_INPUT: "n", _DELTA: "delta"}, {"delta": 0.2, "n": 64}, _OWN),
            Sizing(
                {f"{_INPUT}|universe(_size)?|size": "n"}, {"delta": 0.5, "n": 64}, "weak: no argument sets it"
            ),
            Sizing({}, {"delta": 0.5, "n": 64}, "weak: no argument sets it"),
        ],
        {"n": 64},
        size=8,
        counts=(40, 1, 1, 1),
        sorts=[None],
        roles={
            "update": _role("update add increment insert", "self.inner.{}(key, weight)"),
            "sample": _role("sample get_sample draw query recover", "return self.inner.{}()"),
        },
    ),
    "similarity": Convention(
        "min_?hash|jaccard|similar|bottom_?k",
        [
            Sizing(
                {rf"{_HASHES}|{_COUNT}?perm\w*|m|n|(\w+_)?size": "128"},
                {"eps": 0.12, "capacity": 300},
                "2.7 times 0.5/√128",
            ),
            Sizing({}, {"eps": 0.15, "capacity": 300}),
        ],
        {"eps": 0.14},
        size=80,
        counts=(1, 3),
    ),
}


def _batches(verbs: str) -> str:
    verb, many = f"({verbs.replace(' ', '|')})", r"(many|all|batch|bulk|multi\w*)"
    return rf"{verb}_?({many}|array|list|{_THINGS}|\w+_batch) {many}_?{verb}\w*"


_PUT_MANY = f"{_batches('add update insert put offer push learn')} extend {_PUT}"
_CONTAINS = "contains check query lookup exists has test might_contain may_contain is_member get"
_QUERY = "query estimate get_estimate count get check frequency get_count estimate_count point_query"
_LISTS = ("self.inner.{}()", "self.inner.{}", "self.inner.{}(32)")
# Code that is not written for NumPy may hash its integers differently, or let them wrap.
_MANY = ("self.inner.{}(keys.tolist())", "self.inner.{}(keys)")
_ANSWERS = [f"return {call}" for call in _MANY]
# A list of the largest counts is cut halfway between φ and φ−ε, which suits errors of either sign.
_TALLY = {
    "__init__": "self.share, self.total = phi - eps / 2, 0",
    "update": "self.total += weight",
    "update_many": "self.total += int(weights.sum())",
    "merge": "self.total += other.total",
}

#: By the name that the kinds give the method.
ROLES = {
    "add": _role(_PUT, "self.inner.{}(key)", "self.inner.{}([key])"),
    "add_many": _role(_PUT_MANY, "self.inner.add_many(keys)", *_MANY),
    "update": _role(
        f"update add increment inc incr {_PUT}",
        Form("self.inner.{}(key, weight)", "positive"),
        Form("self.inner[key] += weight", "positive"),
        Form("for _ in range(weight):\n    self.inner.{}(key)", "unit"),
        Form("self.inner.{}([key] * weight)", "unit"),
    ),
    "update_many": _role(
        _PUT_MANY,
        Form("self.inner.update_many(keys, weights)", "positive"),
        *(
            Form(f"self.inner.{{}}({arguments})", "positive")
            for keys in ("keys.tolist()", "keys")
            for arguments in (
                f"{keys}, weights.tolist()",
                f"{keys}, weights",
                f"list(zip({keys}, weights.tolist()))",
            )
        ),
        *(Form(call, "unit") for call in _MANY),
    ),
    "contains": _role(_CONTAINS, "return self.inner.{}(key)", "return key in self.inner"),
    "contains_many": _role(_batches(_CONTAINS), "return self.inner.contains_many(keys)", *_ANSWERS),
    "query": _role(_QUERY, "return self.inner.{}(key)", "return self.inner[key]"),
    "query_many": _role(_batches(_QUERY), "return self.inner.query_many(keys)", *_ANSWERS),
    "estimate": _role(
        "estimate get_estimate cardinality count card get estimate_cardinality get_cardinality result",
        *("return self.inner.{}()", "return self.inner.{}", "return len(self.inner)", "return self.inner"),
    ),
    "quantile": _role(
        "quantile get_quantile get_quantile_value query percentile get_percentile inverse_cdf ppf quantiles",
        *("return self.inner.{}(q)", "return self.inner.{}(100 * q)", "return self.inner.{}([q])[0]"),
    ),
    "heavy": _role(
        "heavy heavy_hitters get_heavy_hitters most_common top top_k topk frequent frequent_items list items",
        Form("return self.inner.{}()", needs="phi"),
        Form("return [row[0] for row in self.inner.{}()]", needs="phi"),
        *(
            Form(
                f"return [row[{key}] for row in {rows} if row[{1 - key}] > self.share * self.total]",
                "",
                _TALLY,
            )
            for listed in _LISTS
            for rows, key in ((listed, 0), (f"{listed}.items()", 0), (listed, 1))
        ),
        Form("return list(self.inner.{}(self.share))", further={"__init__": "self.share = phi - eps / 2"}),
    ),
    "difference": _role(
        "difference symmetric_difference diff reconcile decode list_entries peel",
        "return self.inner.{}(other.inner)",
        "return (self.inner - other.inner).{}()",
        "return copy.deepcopy(self.inner).subtract(other.inner).{}()",
        "both = copy.deepcopy(self.inner)\nboth.merge(other.inner)\nreturn both.{}()",
    ),
    "jaccard": _role(
        r"\w*jaccard\w* \w*similarity resemblance compare distance",
        *("return self.inner.{}(other.inner)", "return 1 - self.inner.{}(other.inner)"),
    ),
    "sample": _role(
        "(get_)?samples? (get_)?(reservoir|items|values|results?)",
        *("return self.inner.{}()", "return list(self.inner.{})", "return list(self.inner)"),
        "return [row[0] for row in self.inner]",
    ),
    # Where a number of standard deviations is asked for, three leave room under any usual δ.
    "bounds": _role(
        r"(get_)?(error_)?bounds (get_)?lower(_bound)? (get_)?confidence_interval",
        *(f"return self.inner.{{}}({given})" for given in ("key", "")),
        *(f"return self.inner.{{}}({given}), self.inner.{{upper}}({given})" for given in ("key", "3", "")),
    ),
    "rank": _role(
        "(get_|normalized_)?rank (get_)?cdf percentile_(of|rank)",
        *("return self.inner.{}(key)", "return self.inner.{}([key])[0]", "return self.inner.{}(key) / 100"),
        'return self.inner.{}(key) / self.inner.{}(float("inf"))',
    ),
    **{
        method: _role(
            rf"(\w+_)?({names})(_(size|count|cardinality|estimate))?",
            "return self.inner.{}(other.inner)",
            *(
                f"return self.inner.{{}}(other.inner).{size}()"
                for size in ("estimate", "count", "cardinality")
            ),
            "return len(self.inner.{}(other.inner))",
        )
        for method, names in (("intersection", "intersect(ion)?"), ("without", "without|difference|a_not_b"))
    },
    "merge": _role(
        "merge union join combine update merge_inplace merge_with",
        "self.inner.{}(other.inner)",
        *(
            f"self.inner = self.inner{how}"
            for how in (".{}(other.inner)", " | other.inner", " + other.inner")
        ),
    ),
    "remove": _role("remove delete discard", "self.inner.{}(key)"),
    "dumps": _role(
        "dumps serialize serialize_compact to_?bytes to_dict to_json __bytes__", "return self.inner.{}()"
    ),
    "loads": _role(
        "loads deserialize from_?bytes from_dict from_json",
        *("self.inner.{}(data)", "self.inner = self.inner.{}(data)"),
    ),
    "measure": _role(
        "measure transform project embed apply sketch encode compress matvec __call__",
        *("return self.inner.{}(x)", "return self.inner.{}(x[None])[0]"),
        *("return self.inner.{}(x[:, None])[:, 0]", "return self.inner @ x"),
    ),
    "recover": _role("recover decode reconstruct decompress", "return self.inner.{}(y)"),
}

#: For the parameters that a kind needs. Any other is taken for a size.
_USUAL = {"eps": 0.2, "delta": 0.1, "phi": 0.25, "fp_rate": 0.1, "std_error": 0.1, "k": 8, "capacity": 300}


def derived(kind: StreamKind) -> Convention:
    """From a declaration alone: a target uses its names, or the usual ones for an update."""
    claim = {each: _USUAL.get(each, 100) for each in kind.needs}
    update, usual = kind.update.partition("(")[0], "update" if "," in kind.update else "add"
    roles = {
        update + form: Role(f"{update}{form} {ROLES[usual + form].names}", ROLES[usual + form].forms)
        for form in ("", "_many")
    }
    for question in kind.questions:
        argument = "other.inner" if question.parameter == "other" else question.parameter
        roles[question.method] = _role(f"(get_)?{question.method}", f"return self.inner.{{}}({argument})")
        roles[f"{question.method}_many"] = _role(_batches(question.method), *_ANSWERS)
    sizings = [Sizing({each: each for each in claim}, claim, _OWN), Sizing({}, claim, _UNSIZED)]
    plain = Convention("", sizings, claim, size=40, counts=(1, 3), roles=roles)
    return plain._replace(sorts=STREAMS[kind.inputs].sorts) if kind.inputs in STREAMS else plain


_NORM = {"eps": 0.35, "delta": 0.1, "n": 256}
EMBEDDINGS = [
    Sizing({_OUTPUT: "m"}, _NORM | {"m": 128}, "weak: 128 dense rows keep about 0.1"),
    Sizing({"k": "m"}, _NORM | {"m": 128}, "weak: 128 dense rows keep about 0.1"),
    Sizing({_ERROR: "eps"}, _NORM | {"n": 1024}, _OWN),
    Sizing({}, _NORM | {"eps": 0.7}, _UNSIZED),
]
VECTOR_ARGUMENTS = {_INPUT: "n", _DELTA: "delta"}
SKETCH_ARGUMENTS = {SPARSITY: "k", _OUTPUT: "m", _ERROR: "eps", _WIDTH: "128", _DEPTH: "7"} | VECTOR_ARGUMENTS
