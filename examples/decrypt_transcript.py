"""Decrypt a cloud's transcript as `keys decrypt` does, from the manual and nothing else.

    python3 examples/decrypt_transcript.py TRANSCRIPT KEY_FILE

This reads CKKS on any number of primes, the streams of RGSW and the split form of a bootstrap,
and prints one CSV table for each connection.
"""

import json
import math
import struct
import sys
from collections.abc import Iterator
from io import BytesIO
from itertools import count, islice
from operator import mul
from pathlib import Path

Poly = list[list[int]]  # N residues for each prime
Legend = list[dict[str, float]]
GAIN, PAST_OUTPUT, BLOCK_SEED = 1, 7, 10  # roles of pieces


class Reader(BytesIO):
    """The fields of a record or a frame."""

    def number(self, size: int = 8) -> int:
        field = self.read(size)
        if len(field) < size:
            sys.exit("the transcript is cut short or damaged")
        return int.from_bytes(field, "little")

    def numbers(self) -> list[int]:
        return [self.number() for _ in range(self.number())]

    def string(self) -> bytes:
        return self.read(self.number())

    def residues(self, m: int, prime: int) -> list[int]:
        """A list of m residues, gathered from its planes."""
        bits = prime.bit_length()
        width = bits // 8 if bits % 8 in (1, 2) else -(-bits // 8)
        values, shift = [0] * m, 0
        for size in (size for size in (8, 4, 2, 1) if width & size):
            values = [value | self.number(size) << shift for value in values]
            shift += 8 * size
        if shift < bits:
            q = -(-m // 4)
            top = [self.number(1) for _ in range(q)]
            values = [v | (top[j % q] >> 2 * (j // q) & 3) << shift for j, v in enumerate(values)]
        return values


def chacha20(seed: bytes, nonce: int, first_block: int) -> Iterator[int]:
    """The key stream, as 64-bit words."""
    columns = [(i, 4 + i, 8 + i, 12 + i) for i in range(4)]
    diagonals = [(i, 4 + (i + 1) % 4, 8 + (i + 2) % 4, 12 + (i + 3) % 4) for i in range(4)]
    for block in count(first_block):
        start = struct.unpack("<16I", b"expand 32-byte k" + seed + struct.pack("<2Q", block, nonce))
        x = list(start)
        for a, b, c, d in (columns + diagonals) * 10:
            for i, j, k, turn in (a, b, d, 16), (c, d, b, 12), (a, b, d, 8), (c, d, b, 7):
                x[i] = (x[i] + x[j]) % 2**32
                x[k] = (x[k] ^ x[i]) * (2**32 + 1) >> 32 - turn & 2**32 - 1
        words = ((old + new) % 2**32 for old, new in zip(start, x, strict=True))
        yield from struct.unpack("<8Q", struct.pack("<16I", *words))


def mask(stream: Iterator[int], n: int, prime: int) -> list[int]:
    """n uniform residues, by rejection."""
    words = (word % 2 ** prime.bit_length() for word in stream)
    first = list(islice(words, n))
    return [word if word < prime else next(w for w in words if w < prime) for word in first]


def evaluate(coefficients: list[int], points: list[int], prime: int) -> list[int]:
    """A polynomial's values at the points, each half of which shares one power."""
    half = len(points) // 2
    if half == 0:
        return [coefficients[0] % prime]
    w = pow(points[0], half, prime)
    pairs = list(zip(coefficients[:half], coefficients[half:], strict=True))
    plus = evaluate([(low + w * high) % prime for low, high in pairs], points[:half], prime)
    return plus + evaluate([(low - w * high) % prime for low, high in pairs], points[half:], prime)


def interpolate(values: list[int], points: list[int], prime: int) -> list[int]:
    """The coefficients that `evaluate` takes to these values."""
    half = len(points) // 2
    if half == 0:
        return values
    plus = interpolate(values[:half], points[:half], prime)
    pairs = list(zip(plus, interpolate(values[half:], points[half:], prime), strict=True))
    over_two, over_two_w = pow(2, -1, prime), pow(2 * pow(points[0], half, prime), -1, prime)
    low = [(a + b) * over_two % prime for a, b in pairs]
    return low + [(a - b) * over_two_w % prime for a, b in pairs]


class Ring:
    """The ring of a Hello, and the secret's values in it."""

    def __init__(self, hello: Reader, secret: list[int]) -> None:
        self.n, self.primes, roots = hello.number(), hello.numbers(), hello.numbers()
        order = [int(f"{i:0{self.n.bit_length() - 1}b}"[::-1], 2) for i in range(self.n)]
        rings = zip(roots, self.primes, strict=True)
        self.points = [[pow(root, 2 * i + 1, p) for i in order] for root, p in rings]
        self.s = [evaluate(secret, x, p) for x, p in zip(self.points, self.primes, strict=True)]
        self.modulus = math.prod(self.primes)
        self.units = [self.modulus // p * pow(self.modulus // p, -1, p) for p in self.primes]

    def poly(self, data: Reader, m: int) -> Poly:
        return [data.residues(m, prime) for prime in self.primes]

    def mask(self, seed: bytes, index: int) -> Poly:
        return [mask(chacha20(seed, index, i << 32), self.n, p) for i, p in enumerate(self.primes)]

    def times_secret(self, values: Poly) -> list[int]:
        """The coefficients of a·s, from the values of a."""
        limbs = zip(values, self.s, self.points, self.primes, strict=True)
        return self.integers([interpolate(list(map(mul, a, s)), x, p) for a, s, x, p in limbs])

    def centre(self, value: int) -> int:
        return (value + self.modulus // 2) % self.modulus - self.modulus // 2

    def integers(self, poly: Poly) -> list[int]:
        """Each place's residues as one integer."""
        return [sum(map(mul, residues, self.units)) for residues in zip(*poly, strict=True)]


class Whole(Ring):
    """A connection on CKKS."""

    def __init__(self, hello: Reader, secret: list[int]) -> None:
        super().__init__(hello, secret)
        self.columns, self.rows, taps = hello.number(), hello.number(), hello.number()
        if hello.number(4) == 0:
            hello.numbers()  # the public factors; CKKS has no other recursion
        if hello.number(1):
            hello.read(16)  # the restart
        states = hello.number()

        self.per_ciphertext = math.ceil(self.rows / math.ceil(self.rows / (self.n // self.columns)))
        loose = self.n // self.per_ciphertext
        if states:
            loose = min(loose, self.n // max(4, 1 << (states - 1).bit_length()))
        even = 1 << loose.bit_length() - 1
        fits = even >= max(self.columns, states) and (
            math.ceil(taps / (even // self.columns)) == math.ceil(taps / (loose // self.columns))
        )
        self.stride = even if fits else loose

    def piece(self, role: int, data: Reader) -> None:
        """Decrypting takes nothing from the set-up."""

    def coefficient(self, parts: list[Poly], power: int, known: list[int]) -> int:
        """One coefficient of known + parts[0] + parts[1]·s + …, as the integer nearest zero."""
        total = 0
        for i, p in enumerate(self.primes):
            values = [0] * self.n
            for part in reversed(parts):
                values = [v * s + c for v, s, c in zip(values, self.s[i], part[i], strict=True)]
            terms = zip(values, self.points[i], strict=True)
            residue = known[i] + sum(v * pow(x, -power, p) for v, x in terms) * pow(self.n, -1, p)
            total += residue * self.units[i]
        return self.centre(total)

    def request(self, step: int, data: Reader) -> Iterator[int]:
        seed, index, b = data.read(32), data.number(), self.poly(data, self.n)
        a = self.mask(seed, index)
        for k in range(self.columns):
            yield self.coefficient([b, a], k, [0] * len(self.primes))

    def reply(self, data: Reader) -> Iterator[int]:
        for first in range(0, self.rows, self.per_ciphertext):
            c0 = self.poly(data, min(self.per_ciphertext, self.rows - first))
            parts = [[[0] * self.n for _ in c0], self.poly(data, self.n), self.poly(data, self.n)]
            for i, known in enumerate(zip(*c0, strict=True)):
                yield self.coefficient(parts, i * self.stride, list(known))


class Streamed(Ring):
    """A connection on RGSW."""

    def __init__(self, hello: Reader, secret: list[int]) -> None:
        super().__init__(hello, secret)
        self.digit_count = hello.number()
        self.columns, self.rows, self.taps = hello.number(), hello.number(), hello.number()
        hello.number(4)  # the recursion is public
        self.factors = [factor - (factor >> 63 << 64) for factor in hello.numbers()]
        self.restart = (hello.number(), hello.number()) if hello.number(1) else None
        # For each output, the secret halves of its taps and of its polynomials.
        self.gains: list[tuple[list[int], list[list[int]]]] = []
        self.past: list[list[int]] = []  # the secret halves of the outputs, the newest first
        self.next_seed, self.used = b"", self.n  # no block is in use yet
        self.pads: list[int] = []
        self.mask_digits: list[tuple[int, ...]] = []
        self.window: list[int] = []

    def list_pads(self, seed: bytes, index: int) -> list[int]:
        """The coefficients of a·s, where the seed gives the coefficients of a."""
        limbs = zip(self.mask(seed, index), self.points, self.primes, strict=True)
        return self.times_secret([evaluate(a, x, p) for a, x, p in limbs])

    def digits(self, poly: Poly) -> Iterator[tuple[int, ...]]:
        """Those of each coefficient."""
        for residues in zip(*poly, strict=True):
            whole = [r - p * (r > p // 2) for r, p in zip(residues, self.primes, strict=True)]
            halves = [divmod(value + 2**24, 2**25) for value in whole]
            split = [digit for high, low in halves for digit in (low - 2**24, high)]
            yield tuple(whole if self.digit_count == 2 else split)

    def piece(self, role: int, data: Reader) -> None:
        seed = data.read(32)
        if role == BLOCK_SEED:
            self.next_seed = seed
        elif role == PAST_OUTPUT:
            self.past.append(self.list_pads(seed, data.number())[: self.rows])
        elif role == GAIN:
            first = data.number()
            lists = math.ceil(self.taps * self.columns * self.digit_count / self.n)
            taps = [pad for i in range(lists) for pad in self.list_pads(seed, first + i)]
            masks = (self.mask(seed, first + lists + i) for i in range(self.digit_count))
            self.gains.append((taps, [self.times_secret(values) for values in masks]))

    def request(self, step: int, data: Reader) -> Iterator[int]:
        period, keep = self.restart or (1, math.inf)
        slots = self.taps if step >= keep and (step - keep) % period == 0 else 1
        if self.used + slots * self.columns > self.n:
            seed, self.next_seed = self.next_seed, data.read(32)
            self.pads = self.list_pads(seed, 0)
            self.mask_digits = list(self.digits(self.mask(seed, 0)))
            slots, self.used = self.taps, 0
        b = self.poly(data, slots * self.columns)
        self.used += slots * self.columns
        self.window += [digit for digits in self.digits(b) for digit in digits]
        del self.window[: -self.taps * self.columns * self.digit_count]
        self.past.insert(0, [self.secret_half(row) for row in range(self.rows)])
        del self.past[len(self.factors) + 1 :]
        newest, pads = self.integers(b)[-self.columns :], self.pads[self.used - self.columns :]
        return (self.centre(body + pad) for body, pad in zip(newest, pads, strict=False))

    def secret_half(self, row: int) -> int:
        taps, polynomials = self.gains[row]
        total, end = sum(map(mul, self.window, taps)), self.used - 1
        for digits, factor in zip(zip(*self.mask_digits, strict=True), polynomials, strict=True):
            total += sum(map(mul, digits[: end + 1], factor[end::-1]))
            total -= sum(map(mul, digits[end + 1 :], factor[:end:-1]))
        earlier = (outputs[row] for outputs in self.past)
        return int(total + sum(map(mul, self.factors, earlier))) % self.modulus

    def reply(self, data: Reader) -> Iterator[int]:
        return (self.centre((data.number() << 36) + 2**35 + half) for half in self.past[0])


class Split:
    """A bootstrapping connection: taps on RGSW, and the state's readout on CKKS."""

    def __init__(self, hello: Reader, secret: list[int], taps_secret: list[int]) -> None:
        self.ring, self.taps = Ring(hello, secret), Streamed(hello, taps_secret)
        self.states = hello.number()
        self.period, self.keep = self.taps.restart or (1, 1)
        self.steps: list[int] = []
        self.readout, self.shares = b"", [0] * self.period * self.taps.rows

    def piece(self, role: int, data: Reader) -> None:
        if role in (GAIN, BLOCK_SEED):
            self.taps.piece(role, data)

    def request(self, step: int, data: Reader) -> Iterator[int]:
        """The stream has the same values as the batch, which is skipped."""
        self.steps.append(step)
        position, batch = step % self.period, 40 + 10 * self.ring.n
        start, end = (batch * p // self.period for p in (position, position + 1))
        data.read(10 * self.taps.columns + end - start)
        return self.taps.request(step, data)

    def reply(self, data: Reader) -> Iterator[int]:
        from_taps, since = list(self.taps.reply(data)), self.steps[-1] - self.keep
        self.readout += data.read()
        phase, ring = since % self.period, self.ring
        if since >= 0 and (phase == 0 or len(self.steps) == 1):
            whole, self.readout = Reader(self.readout), b""
            c0 = ring.integers(ring.poly(whole, len(self.shares)))
            limbs = zip(ring.poly(whole, ring.n), ring.poly(whole, ring.n), ring.s, strict=True)
            sums = [[c1 + c2 * s for c1, c2, s in zip(*limb, strict=True)] for limb in limbs]
            rest = ring.times_secret(sums)[:: self.states]
            self.shares = [a + b for a, b in zip(c0, rest, strict=False)]
        shares = self.shares[phase * self.taps.rows :]
        return (ring.centre(a + b) for a, b in zip(from_taps, shares, strict=False))


def frames(transcript: bytes) -> Iterator[tuple[int, bool, int, Reader]]:
    """Each frame's connection, whether the cloud sent it, its tag and its fields."""
    records = Reader(transcript)
    if records.read(10) != b"CLOPTRAN\1\0":
        sys.exit("this is not a transcript of version 1")
    while records.tell() < len(transcript):
        connection, sent = records.number(), bool(records.number(1))
        body = Reader(records.read(records.number(4))[10:])
        yield connection, sent, body.number(4), body


def signals(integers: Iterator[int], legend: Legend) -> Iterator[float]:
    for integer, entry in zip(integers, legend, strict=True):
        value, grid = integer / entry["scale"], entry["grid"]
        yield round(value / grid) * grid if grid else value


def main() -> None:
    """Gather each connection's rows, since their frames may be interleaved, and print them."""
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    lines = Path(sys.argv[2]).read_text(encoding="utf-8").splitlines()
    keys = {key["id"]: key for key in map(json.loads, filter(str.strip, lines[1:]))}
    tables: list[list[str]] = []
    known: dict[int, tuple[Whole | Streamed | Split, dict[str, Legend], list[str]]] = {}
    for number, sent, tag, body in frames(Path(sys.argv[1]).read_bytes()):
        if tag == 0 and not sent:
            key, variant = keys.get(body.read(16).hex()), body.string().decode()
            body.number()  # the first step
            form = body.number(4)
            scheme = {0: "ckks", 3: "rgsw", 4: "ckks"}.get(form)
            if scheme is None or key is None:
                tables.append([f"# connection {number}: another scheme, or not in the key file"])
                known.pop(number, None)
                continue
            legend = key["legend"]
            names = [entry["name"] for entry in legend["request"] + legend["reply"]]
            title = f"# connection {number}: {variant} on {scheme}"
            tables.append([title, ",".join(["step", *names])])
            if form == 4:
                known[number] = Split(body, key["secret"], key["taps_secret"]), legend, tables[-1]
            else:
                kind = Whole if scheme == "ckks" else Streamed
                known[number] = kind(body, key["secret"]), legend, tables[-1]
        elif tag == 1 and not sent and number in known:
            known[number][0].piece(body.number(4), Reader(body.string()))
        elif tag == 3 and number in known:
            connection, legend, table = known[number]
            step = body.number()
            if sent:
                if body.number(1):
                    body.number()  # the time of a bootstrap
                values = signals(connection.reply(Reader(body.string())), legend["reply"])
            else:
                table.append(str(step))
                integers = connection.request(step, Reader(body.string()))
                values = signals(integers, legend["request"])
            table[-1] += "".join(f",{value}" for value in values)
    for table in tables:
        print(*table, sep="\n")


if __name__ == "__main__":
    try:
        main()
    except (OSError, ValueError, KeyError, TypeError) as error:
        sys.exit(f"cannot read the transcript and its key file: {error}")
