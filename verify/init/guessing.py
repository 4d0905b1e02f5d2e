"""Searches the conventions for an adapter that behaves as one of the kinds."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice, product

from verify.errors import InputError
from verify.init import conventions, limits, solvers, stream_trials, trials
from verify.init.conventions import ROLES, STREAMS, Role, Sizing
from verify.init.drafts import Draft, Guess
from verify.init.lab import ExhaustedError, Lab
from verify.init.signatures import SEED, Call, calls, words
from verify.kinds.stream_engine.extra_questions import askable
from verify.targets.target import Target
from verify.text import count, some

_MOST_BUILDS = 4
_BEHAVED = "it behaved so on a tiny input"
_NAMED = "by its name alone"


def _required(draft: Draft) -> tuple[str, str]:
    """The names of a stream kind's update and of its first question."""
    assert draft.declared
    return draft.declared.update.partition("(")[0], draft.declared.questions[0].method


def _role(draft: Draft, method: str) -> Role:
    return (draft.convention.roles.get(method) if draft.declared else None) or ROLES[method]


class Search:
    def __init__(self, lab: Lab, subject: str, own_kind: Target | None = None) -> None:
        self.lab, self.subject, self._own_kind = lab, subject, own_kind
        #: The attributes of the object that was built last.
        self.members: list[str] = []
        self._build_failure = ""
        self._builds: dict[object, list[str] | None] = {}

    def guess(self, kinds: Sequence[str]) -> Draft:
        """First the usual names for every kind, then any name, and last a target that is built once."""
        name = words(self.lab.target.name)
        declared = [kind for kind in kinds if self._blank(kind).declared]
        order = dict.fromkeys(("sketch", *STREAMS, *declared, "decoder", "embedding"))
        usual = [kind for kind in order if kind in kinds]
        if not usual:
            raise InputError(
                f"init cannot guess a target of the kind {', '.join(kinds)}. Nothing was written."
                " Write the claim by hand: docs/how-to/ has a page for each kind"
            )
        # A list of heavy hitters also answers as a counter does, but keeps no counter's promise.
        if named := [kind for kind in usual if kind in STREAMS and re.search(STREAMS[kind].hint, name)]:
            usual = named + [kind for kind in usual if kind not in declared]
        with suppress(ExhaustedError):
            for any_name, kind in product((False, True), usual):
                if kind == "decoder":
                    drafts = iter(()) if any_name else solvers.drafts(self.lab, self.subject)
                else:
                    drafts = (self._streams if kind in declared else self._vectors)(kind, any_name)
                if draft := next(drafts, None):
                    return draft
            streams = [kind for kind in usual if kind in declared]
            trusted = map(self._on_trust, streams if len(kinds) == 1 else named)
            once = (
                self._streams(kind, any_name, once=True) for any_name in (False, True) for kind in streams
            )
            for draft in chain(*trusted, *once):
                return draft
        raise InputError(self._nothing_found(usual))

    def _nothing_found(self, kinds: Sequence[str]) -> str:
        public = [name for name in self.members if not name.startswith("_")]
        seen = (
            f"It was built, and has {some(public, 12) or 'no public method'}"
            if self.members
            else f"No call of it worked; the first {self._build_failure or 'gave no answer'}"
        )
        died = (
            f" In {count(len(self.lab.deaths), 'trial')} it {self.lab.deaths[0]}." if self.lab.deaths else ""
        )
        return (
            f"{self.lab.target.label} behaved as no known kind in {count(self.lab.trials, 'tiny trial')}"
            f" (tried: {', '.join(kinds)}, with text, integer and bytes keys). {seen}.{died}"
            " Nothing was written. Name another kind with --kind, or write the adapter by hand:"
            " docs/how-to/ has a page for each kind"
        )

    def _blank(self, kind: str, start: str = "self.inner = {}({{}})") -> Draft:
        start = start.format(self.subject)
        draft = Draft(kind=kind, own_kind=self._own_kind, subject=self.subject, call=Call({}), start=start)
        return draft.claiming(_BEHAVED, kind=kind, guarantee="")

    def _built(
        self, blank: Draft, sizings: Iterable[Sizing], wanted: Mapping[str, str]
    ) -> Iterator[tuple[Draft, Sizing]]:
        """The first call that works for each sizing. Those that leave no argument unexplained come first."""
        options = [
            (call, at, sizing)
            for at, sizing in enumerate(sizings)
            for signature in self.lab.signatures
            for seed in ({SEED: "seed"}, {})
            for call in calls(signature[blank.start.count("(x, ") :], sizing.arguments, {**wanted, **seed})
        ]
        seen: set[object] = set()
        for call, at, sizing in sorted(
            options, key=lambda each: (not each[2].arguments, bool(each[0].filled))
        ):
            if (at in seen and not call.filled) or tuple(call.values.items()) in seen:
                continue
            draft = replace(blank, call=call).claiming(sizing.why, **sizing.claim)
            tried = draft.source, *(draft.values.get(name) for name in draft.takes)
            if tried not in self._builds:
                self._builds[tried] = self.lab.run(draft, trials.members)
            if members := self._builds[tried]:
                self.members = members
                seen |= {at, tuple(call.values.items())}
                yield draft, sizing
            self._build_failure = self._build_failure or self.lab.failure

    def _named(self, patterns: Iterable[str]) -> list[str]:
        """The members with these names. One that is private must be spelt out."""
        return [
            name
            for pattern in patterns
            for name in self.members
            if name == pattern or (name[0] != "_" and re.fullmatch(pattern, words(name)))
        ]

    def _with(
        self, draft: Draft, method: str, any_name: bool = False, role: Role | None = None
    ) -> Iterator[Draft]:
        """``draft`` with each body that the method might have; none if its kind has no such method."""
        if method not in draft.heads:
            return
        role = role or _role(draft, method)
        names = self._named(role.names.split())
        if any_name:
            barred = f"^_|{conventions.RISKY}|^({'|'.join(conventions.FILLS)})$"
            names += [name for name in self.members if not re.search(barred, name.lower())]
        for form in role.forms:
            if form.needs and form.needs not in draft.takes:
                continue
            grown = replace(draft, further={**draft.further, **form.further})
            if form.weights and not draft.methods:
                grown = grown.claiming("what its updates took", weights=form.weights)
            for name in dict.fromkeys(names) if "{}" in form.body else [""]:
                upper = name.replace("lower", "upper").replace("Lower", "Upper")
                body = draft.worded(form.body).format(name, name, upper=upper).replace(".__call__", "")
                yield grown.having(**{method: Guess(body, _BEHAVED)})

    def _objects(self, kind: str, once: bool) -> Iterator[tuple[Draft, Sizing]]:
        blank = self._blank(kind)
        convention, declared = blank.convention, blank.declared
        assert declared
        blank = blank.claiming("", guarantee=next(iter(declared.promises)))
        ways = [(blank, convention.sizings, conventions.NEUTRAL)]
        if once:
            ways = []
            if "," in declared.update:
                blank = blank.claiming("it takes no weights", weights="unit")
            room = {names: blank.worded(size) for names, size in conventions.ROOM.items()}
            for keys in map(blank.worded, ("keys.tolist()", "keys")):
                stream = {conventions.WHOLE_STREAM: keys}
                sizings = [
                    each._replace(arguments={**stream, **each.arguments}) for each in convention.sizings
                ]
                ways.append((blank, sizings, {}))
                for fill in conventions.FILLS if self.lab.is_class else ():
                    filled = replace(blank, start=f"{blank.start}\nself.inner.{fill}({keys})")
                    ways.append((filled, convention.sizings[-1:], room))
        for sort, (draft, *how) in product(convention.sorts, ways):
            keyed = draft.claiming("it took these", keys=sort) if sort else draft
            yield from islice(self._built(keyed, *how), _MOST_BUILDS)

    def _streams(self, kind: str, any_name: bool, once: bool = False) -> Iterator[Draft]:
        run = self.lab.run
        for built, sizing in self._objects(kind, once):
            update, question = _required(built)
            # A target may have only the batch form of a method.
            puts = chain(self._with(built, update, any_name), self._with(built, f"{update}_many"))
            for fed in [built] if once else (each for each in puts if run(each, stream_trials.takes_keys)):
                for draft in chain(self._with(fed, question, any_name), self._with(fed, f"{question}_many")):
                    if run(draft, stream_trials.behaves):
                        yield self._completed(draft, explained=bool(sizing.why) and not draft.call.filled)

    def _on_trust(self, kind: str) -> Iterator[Draft]:
        """Code with the very names of a kind that gets a tiny input wrong is faulty, and not unknown."""
        for built, sizing in self._objects(kind, once=False):
            update, question = _required(built)
            if sizing.why and update in self.members:
                plain = Role(question, _role(built, question).forms[: 2 if kind == "filter" else 1])
                for draft in self._with(next(self._with(built, update)), question, role=plain):
                    if self.lab.run(draft, stream_trials.behaves) is False:
                        methods = {key: Guess(each.value, _NAMED) for key, each in draft.methods.items()}
                        draft = draft.having(**methods).claiming(_NAMED, kind=kind)
                        yield replace(draft, remarks=("it gave wrong answers on a tiny input",))

    def _extended(self, draft: Draft, trial: Callable[..., bool], *methods: str) -> Draft:
        """With these methods too, if the kind has them and they work in the trial."""
        if methods[0] not in draft.heads.keys() - draft.methods:
            return draft
        options = [draft]
        for method in methods:
            options = [grown for option in options for grown in self._with(option, method)]
        if working := next((each for each in options if self.lab.run(each, trial)), None):
            return working
        for name in self._named(_role(draft, methods[0]).names.split()[:2])[:1]:
            remark = f"{name} is left out, since it did not work as {methods[0]} should in a trial"
            return replace(draft, remarks=(*draft.remarks, remark))
        return draft

    def _completed(self, draft: Draft, explained: bool) -> Draft:
        """With each optional method that works, a claim that it keeps, and the questions that it answers."""
        (update, question), kind = _required(draft), draft.declared
        assert kind
        if stream_trials.can_judge_merges(draft):
            draft = self._extended(draft, stream_trials.merges, "merge")
        if update not in draft.further:  # A dump would lack what the adapter itself keeps count of.
            draft = self._extended(draft, stream_trials.round_trips, "dumps", "loads")
        if not draft.built_from:
            draft = self._extended(draft, stream_trials.removes, "remove")
        draft = limits.narrowed(self.lab, draft, explained)
        with suppress(ExhaustedError):
            for method in dict.fromkeys(each.method for each in kind.questions[1:]):
                draft = self._extended(draft, stream_trials.behaves, method)
            draft = self._extended(draft, stream_trials.answers_batches, f"{question}_many")
            # An update returns only to refuse a key, and a batch could not say which it had refused.
            if not draft.built_from and "return" not in draft.methods.get(update, Guess("")).value:
                draft = self._extended(draft, stream_trials.takes_batches, f"{update}_many")
        needs = {name: {each.method for each in kind.questions if each.ask == name} for name in askable(kind)}
        asked = [name for name in needs if draft.methods.keys() & (needs[name] or {"dumps"})]
        why = "it has the methods for these; delete any that it does not promise"
        return draft.claiming(why, ask=asked) if asked else draft

    def _vectors(self, kind: str, any_name: bool) -> Iterator[Draft]:
        blanks = [self._blank(kind)]
        if kind == "sketch":
            claim = {"n": 256, "k": 4, "m": 128, "eps": 0.25, "delta": 0.1}
            sizings, wanted = [Sizing({}, claim, "a small case")], conventions.SKETCH_ARGUMENTS
        else:
            sizings, wanted = conventions.EMBEDDINGS, conventions.VECTOR_ARGUMENTS
            if not self.lab.is_class:  # It may take the vector itself.
                blanks.append(self._blank(kind, "self.inner = lambda x: {}(x, {{}})"))
        for blank in blanks:
            for built, _ in islice(self._built(blank, sizings, wanted), 2 * _MOST_BUILDS):
                yield from (self._sketches if kind == "sketch" else self._embeddings)(built, any_name)

    def _embeddings(self, built: Draft, any_name: bool) -> Iterator[Draft]:
        fitted = replace(built, further={"__init__": "self.inner.fit(np.zeros((2, n)))"})
        for ready in (fitted, built) if (fits := "fit" in self.members) else (built,):
            for draft in self._with(ready, "measure", any_name and not fits):
                if self.lab.run(draft, trials.is_linear, draft.values["n"], draft.values.get("m")):
                    draft = draft.claiming("", guarantee="norm")
                    yield draft.claiming("allows single precision", rtol=1e-5)

    def _sketches(self, built: Draft, any_name: bool) -> Iterator[Draft]:
        plain = ROLES["measure"]._replace(forms=ROLES["measure"].forms[:1])
        for measuring in self._with(built, "measure", any_name, plain):
            for draft in self._with(measuring, "recover", any_name):
                if self.lab.run(draft, trials.recovers, draft.values["n"]):
                    unused = {"m", "eps"} - set(draft.takes)
                    draft = replace(
                        draft, claim={key: each for key, each in draft.claim.items() if key not in unused}
                    )
                    stated = re.search(r"[lℓ]_?([12])/[lℓ]_?([12])", self.lab.doc.lower())
                    if stated and "eps" in draft.takes:
                        yield draft.claiming("its docstring says so", guarantee=f"l{stated[1]}/l{stated[2]}")
                    else:
                        why = "the weakest; say l2/l2 or l1/l1 if it promises more"
                        yield draft.claiming(why, guarantee="exact", rtol=0.01)
