"""Searches the conventions for an adapter that behaves as one of the kinds."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice, product

from verify.errors import InputError
from verify.init import conventions, limits, solvers, trials
from verify.init.conventions import STREAMS, Role, Sizing
from verify.init.drafts import Draft, Guess
from verify.init.lab import ExhaustedError, Lab
from verify.init.signatures import SEED, calls, words
from verify.text import count, some

_MOST_BUILDS = 4
_BEHAVED = "it behaved so on a tiny input"
_NAMED = "by its name alone"


class Search:
    def __init__(self, lab: Lab, subject: str) -> None:
        self.lab, self.subject = lab, subject
        #: The attributes of the object that was built last.
        self.members: list[str] = []
        self._build_failure = ""

    def guess(self, kinds: Sequence[str]) -> Draft:
        """The usual names are tried for every kind before any other name is."""
        name = words(self.lab.target.name)
        usual = [kind for kind in ("sketch", *STREAMS, "decoder", "embedding") if kind in kinds]
        # A list of heavy hitters also answers as a counter does, but keeps no counter's promise.
        if named := [kind for kind in usual if kind in STREAMS and re.search(STREAMS[kind].hint, name)]:
            usual = named + [kind for kind in usual if kind not in STREAMS]
        with suppress(ExhaustedError):
            for any_name, kind in product((False, True), usual):
                if kind == "decoder":
                    drafts = iter(()) if any_name else solvers.drafts(self.lab, self.subject)
                else:
                    drafts = (self._streams if kind in STREAMS else self._vectors)(kind, any_name)
                if draft := next(drafts, None):
                    return draft
            for kind in usual:
                if kind in STREAMS and (len(kinds) == 1 or kind in named):
                    for draft in self._on_trust(kind):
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

    def _built(
        self, kind: str, sizings: Iterable[Sizing], wanted: Mapping[str, str], start: str
    ) -> Iterator[tuple[Draft, Sizing]]:
        """The first call that works for each sizing. Those that leave no argument unexplained come first."""
        options = [
            (call, at, sizing)
            for at, sizing in enumerate(sizings)
            for signature in self.lab.signatures
            for seed in ({SEED: "seed"}, {})
            for call in calls(signature[start.count("(x, ") :], sizing.arguments, {**wanted, **seed})
        ]
        seen: set[object] = set()
        for call, at, sizing in sorted(
            options, key=lambda each: (not each[2].arguments, bool(each[0].filled))
        ):
            if (at in seen and not call.filled) or tuple(call.values.items()) in seen:
                continue
            draft = Draft(kind=kind, subject=self.subject, call=call, start=start, claim={})
            draft = draft.claiming(_BEHAVED, kind=kind, guarantee="").claiming(sizing.why, **sizing.claim)
            if members := self.lab.run(draft, trials.members):
                self.members = members
                seen |= {at, tuple(call.values.items())}
                yield draft, sizing
            self._build_failure = self._build_failure or self.lab.failure

    def _with(self, draft: Draft, role: Role, any_name: bool = False) -> Iterator[Draft]:
        """``draft`` with each body that the role's method might have."""
        usual = [name for each in role.names.split() for name in self.members if words(name) == words(each)]
        others = [
            name
            for name in self.members
            if any_name and not re.search(f"^_|{conventions.RISKY}", name.lower())
        ]
        names = [
            name for name in dict.fromkeys(usual + others) if name[0] != "_" or name in role.names.split()
        ]
        for form in role.forms:
            if not form.needs or form.needs in draft.takes:
                for name in names if "{}" in form.body else [""]:
                    grown = draft.having(
                        **{role.method: Guess(form.body.format(name).replace(".__call__", ""), _BEHAVED)}
                    )
                    grown = grown.claiming("what its updates took", **form.claim)
                    yield replace(grown, further={**draft.further, **form.further})

    def _objects(self, kind: str) -> Iterator[tuple[Draft, Sizing]]:
        start = f"self.inner = {self.subject}({{}})"
        builds = self._built(kind, STREAMS[kind].sizings, conventions.NEUTRAL, start)
        for built, sizing in islice(builds, _MOST_BUILDS):
            yield built.claiming("", guarantee=STREAMS[kind].guarantee), sizing

    def _streams(self, kind: str, any_name: bool) -> Iterator[Draft]:
        convention, run = STREAMS[kind], self.lab.run
        for built, sizing, sort in (
            (*each, sort) for each in self._objects(kind) for sort in convention.sorts
        ):
            for fed in self._with(built, convention.put, any_name):
                if run(fed, trials.takes_keys, kind, sort):
                    for draft in self._with(fed, convention.ask, any_name):
                        if run(draft, trials.behaves, kind, sort):
                            explained = bool(sizing.why) and not draft.call.filled
                            yield limits.narrowed(self.lab, self._with_extras(draft, sort), sort, explained)

    def _on_trust(self, kind: str) -> Iterator[Draft]:
        """Code with the very names of a kind that gets a tiny input wrong is faulty, and not unknown."""
        convention = STREAMS[kind]
        put, ask = (role._replace(names=role.method) for role in (convention.put, convention.ask))
        for built, sizing in islice(self._objects(kind), 1):
            for sort, fed in product(convention.sorts, islice(self._with(built, put), 1)):
                for draft in self._with(fed, ask._replace(forms=ask.forms[: 1 + (kind == "filter")])):
                    if sizing.why and self.lab.run(draft, trials.behaves, kind, sort) is False:
                        methods = {key: Guess(each.value, _NAMED) for key, each in draft.methods.items()}
                        draft = draft.having(**methods).claiming(_NAMED, kind=kind)
                        draft = replace(draft, remarks=("it gave wrong answers on a tiny input",))
                        yield draft.claiming("it took these", keys=sort) if convention.sorts[1:] else draft

    def _with_extras(self, draft: Draft, sort: str) -> Draft:
        extras = [
            (trials.merges, [conventions.MERGE]),
            # A dump would lack what the adapter itself keeps count of.
            *[(trials.round_trips, [conventions.DUMPS, conventions.LOADS])] * ("update" not in draft.further),
            *[(trials.removes, [conventions.REMOVE])] * (draft.kind == "filter"),
        ]
        for trial, roles in extras:
            options = [draft]
            for role in roles:
                options = [grown for option in options for grown in self._with(option, role)]
            if working := next(
                (each for each in options if self.lab.run(each, trial, draft.kind, sort)), None
            ):
                draft = working
            elif named := [name for name in roles[0].names.split()[:2] if name in self.members]:
                remark = (
                    f"{named[0]} is left out, since it did not work as {roles[0].method} should in a trial"
                )
                draft = replace(draft, remarks=(*draft.remarks, remark))
        return draft

    def _vectors(self, kind: str, any_name: bool) -> Iterator[Draft]:
        starts = [f"self.inner = {self.subject}({{}})"]
        if kind == "sketch":
            claim = {"n": 256, "k": 4, "m": 128, "eps": 0.25, "delta": 0.1}
            sizings, wanted = [Sizing({}, claim, "a small case")], conventions.SKETCH_ARGUMENTS
        else:
            sizings, wanted = conventions.EMBEDDINGS, conventions.VECTOR_ARGUMENTS
            if not self.lab.is_class:  # It may take the vector itself.
                starts.append(f"self.inner = lambda x: {self.subject}(x, {{}})")
        for start in starts:
            for built, _ in islice(self._built(kind, sizings, wanted, start), 2 * _MOST_BUILDS):
                yield from (self._sketches if kind == "sketch" else self._embeddings)(built, any_name)

    def _embeddings(self, built: Draft, any_name: bool) -> Iterator[Draft]:
        fitted = [replace(built, further={"__init__": conventions.FIT.body})] * ("fit" in self.members)
        for ready in (*fitted, built):
            for draft in self._with(ready, conventions.MEASURE, any_name and not fitted):
                if self.lab.run(draft, trials.is_linear, draft.values["n"], draft.values.get("m")):
                    draft = draft.claiming("", guarantee="norm")
                    yield draft.claiming("allows single precision", rtol=1e-5)

    def _sketches(self, built: Draft, any_name: bool) -> Iterator[Draft]:
        for measuring in self._with(
            built, conventions.MEASURE._replace(forms=conventions.MEASURE.forms[:1]), any_name
        ):
            for draft in self._with(measuring, conventions.RECOVER, any_name):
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
