# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""A monitor, and guests that run relay.S."""
from typing import Any

import monitor
import zassist

GUESTS = zassist.BUILD / "selftests/spool"
COLUMNS = "id owner queue class state copies size unit date time origin name".split()


def relay_xml(name: str, own: str = "", reader: str = "", punch: str = "",
              printer: str = "") -> str:
    """The last three are attributes of those devices."""
    return f"""<domain type='kvm'><name>{name}</name><memory unit='MiB'>1</memory>
        <os><type>hvm</type></os>
        <metadata><guest xmlns='urn:zassist:1'>
            <backend>{zassist.BACKEND}</backend><arch>s370</arch><handshaking/>
            <load file='{GUESTS}/relay.bin' address='0'/><restart/>
            <reader number='00C' {reader}/><punch number='00D' {punch}/>
            <printer number='00E' {printer}/>{own}
        </guest></metadata></domain>"""


class Case(monitor.Case):
    def define(self, name: str, **parts: str) -> Any:
        return self.host.defineXML(relay_xml(name, **parts))

    def relay(self, name: str, **parts: str) -> Any:
        guest = self.define(name, **parts)
        guest.create()
        return guest

    def submit(self, guest: str, text: str | bytes, *options: str) -> str:
        """Gives the file's id."""
        (self.folder / "deck").write_bytes(text.encode() if isinstance(text, str) else text)
        return self.cp(guest, "submit", "deck", *options, cwd=self.folder).split()[1]

    def files(self, line: str = "query files") -> list[dict[str, str]]:
        return [dict(zip(COLUMNS, row.split(maxsplit=len(COLUMNS) - 1)))
                for row in self.cp(line).splitlines()[1:]]

    def column(self, name: str, line: str = "query files") -> list[str]:
        return [file[name] for file in self.files(line)]

    def listings(self, guest: str, count: int = 1) -> str:
        """Waits for that many, and takes them."""
        self.eventually(lambda: self.column("state", f"{guest} query printer class A"),
                        ["ready"] * count)
        text = self.cp(f"{guest} fetch printer class A")
        self.cp(f"{guest} purge printer class A")
        return text

    def ask(self, guest: str, *commands: str) -> list[str]:
        """Has the guest give them. Each answer begins with its return and condition codes."""
        self.submit(guest, "".join(f"CP {command}\n" for command in commands))
        return self.listings(guest).splitlines()
