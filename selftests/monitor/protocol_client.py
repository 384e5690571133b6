# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""A client that writes libvirt's packets itself."""
import socket
import struct

import monitor
import zassist

REMOTE, KEEPALIVE = 0x20008086, 0x6b656570
CALL, REPLY, NOTICE, CALL_WITH_DESCRIPTORS = 0, 1, 2, 4
OPEN, GET_TYPE, CAPABILITIES, GET_XML, LOOK_UP, FEATURE, SUBSCRIBE = 1, 3, 7, 14, 23, 60, 316
GET_INFO = 16
PING, PONG = 1, 2
UNPRIVILEGED = 6  # the flags with which libvirt opens a session for a user other than root


def packet(procedure, body=b"", program=REMOTE, kind=CALL):
    return struct.pack(">7I", 28 + len(body), program, 1, procedure, kind, 0, 0) + body


class Case(monitor.Case):
    def connect(self):
        client = self.enterContext(socket.socket(socket.AF_UNIX))
        client.settimeout(zassist.PATIENCE)
        client.connect(str(self.state / "libvirt-sock"))
        client.sendall(packet(OPEN, struct.pack(">II", 0, UNPRIVILEGED)))
        self.assertEqual(self.receive(client), (REMOTE, OPEN, REPLY, 0, b""))
        return client

    def receive(self, client):
        """The program, procedure, kind, status and body; or None at the end."""
        def exactly(size):
            data = b""
            while len(data) < size and (more := client.recv(size - len(data))):
                data += more
            return data
        try:
            size, program, _, procedure, kind, _, status = struct.unpack(">7I", exactly(28))
            return program, procedure, kind, status, exactly(size - 28)
        except (struct.error, ConnectionResetError):
            return None
