"""Does a benchmark's rungs with pylogix or pycomm3; see peer_test.go.

The first line of input is the job. Each later line asks for one scan, and is
answered with one line. Both clients keep one connection, of the largest size
that they can get, and take all tags or a whole array in one call.
"""

import json
import sys

BOOL, REAL = 0xC1, 0xCA
REPLY_HEADER = 8  # bytes: sequence count, status and type


class Pylogix:
    """It is given the types, so that it need not ask for them."""

    def __init__(self, address, elements):
        from pylogix import PLC

        host, port = address.split(":")
        self.plc, self.elements = PLC(host, port=int(port)), elements
        self.close = self.plc.Close

    def read(self, tags, cip_type):
        return self.values(self.plc.Read([(tag, self.elements or 1, cip_type) for tag in tags]))

    def write(self, pairs):
        self.values(self.plc.Write([(tag, value, REAL) for tag, value in pairs]))

    @staticmethod
    def values(replies):
        for reply in replies:
            if reply.Status != "Success":
                sys.exit(f"pylogix: {reply.TagName}: {reply.Status}")
        return [reply.Value for reply in replies]


class Pycomm3:
    """It takes the types and the instance ids from the tag list, as it connects."""

    def __init__(self, address, elements):
        from pycomm3 import LogixDriver

        self.plc, self.elements = LogixDriver(address), elements
        self.suffix = f"{{{elements}}}" if elements else ""
        self.plc.open()
        self.close = self.plc.close

    def read(self, tags, _cip_type):
        if 0 <= self.plc.connection_size - 4 * self.elements < REPLY_HEADER:
            return [self.read_halves(tag) for tag in tags]
        return self.values(self.plc.read(*(tag + self.suffix for tag in tags)))

    def read_halves(self, tag):
        """Version 1.2.14 fails to fragment an array that would fit but for the header. This costs what fragments would."""
        half = self.elements // 2
        first, second = self.values(self.plc.read(f"{tag}{{{half}}}", f"{tag}[{half}]{{{self.elements - half}}}"))
        return first + second

    def write(self, pairs):
        self.values(self.plc.write(*((tag + self.suffix, value) for tag, value in pairs)))

    @staticmethod
    def values(replies):
        replies = replies if isinstance(replies, list) else [replies]
        for reply in replies:
            if reply.error:
                sys.exit(f"pycomm3: {reply.tag}: {reply.error}")
        return [reply.value for reply in replies]


def scale(raw, offset):
    return [scale(each, offset) for each in raw] if isinstance(raw, list) else raw * 6.25 + offset


def scan(client, job):
    """Reads the rung conditions first, and then only the operands of the rungs that are true."""
    rungs = range(len(job["Dests"]))
    if job["Enables"]:
        rungs = [rung for rung, is_true in zip(rungs, client.read(job["Enables"], BOOL)) if is_true]
    if not rungs:
        return
    operands = client.read([tags[rung] for tags in (job["Raws"], job["Offsets"]) if tags for rung in rungs], REAL)
    raws, offsets = operands[: len(rungs)], operands[len(rungs) :] or [4.0] * len(rungs)
    client.write([(job["Dests"][rung], scale(raw, offset)) for rung, raw, offset in zip(rungs, raws, offsets)])


def main():
    job = json.loads(sys.stdin.readline())
    client = {"pylogix": Pylogix, "pycomm3": Pycomm3}[sys.argv[1]](job["Address"], job["Elements"])
    for _ in sys.stdin:
        scan(client, job)
        print("done", flush=True)
    client.close()


main()
