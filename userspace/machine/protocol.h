/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The control protocol, between the monitor and the process of one guest.
 *
 * Guests outlive the monitor, and so an upgrade of it. Words and keys are therefore only ever
 * added: a reader skips keys and notices that it does not know, and answers an unknown request
 * with "error". PROTOCOL_VERSION changes only with the meaning of something that exists.
 *
 * The process
 *
 * The monitor runs `zassist guest FOLDER` in a session of its own, with standard output and error
 * on the guest's log and a listening SOCK_SEQPACKET socket on PROTOCOL_LISTEN_FD. Other inherited
 * descriptors stay open. The process builds the machine that FOLDER/domain.xml defines, and leaves
 * it paused, in virtual mode and on any host processor. It serves several connections at once,
 * and never waits for one: a peer that does not read is dropped.
 *
 * If there is a file FOLDER/resume, the guest is not loaded but resumed. It is a message with
 * "path", a saved state. Otherwise it starts from the saved system that its definition names.
 *
 * However the guest ends, even if it cannot be built, the process writes its last "state" notice
 * to FOLDER/exit, sends it, and exits. A process that is gone without that file has crashed.
 *
 * Messages
 *
 * One packet is one message: a word and then any number of KEY=VALUE fields, each of them ended
 * by a zero byte. Numbers are decimal, but device numbers are four hexadecimal digits. A set of
 * host processors is a list such as "0-3,8". A key marked * is repeated, in order.
 *
 * A request has an "id". Its answer repeats that, and is "ok" with the results, or "error" with
 * "message", in which case nothing has changed. A slow request may be overtaken by a later one.
 * A notice that a request causes comes before the answer.
 *
 * Notices
 *
 * state	Sent first on a new connection, and to all connections whenever a field changes.
 *		version		PROTOCOL_VERSION
 *		state		running, paused or ended
 *		reason		paused: "new", or the word that came with "pause", or "debugger"
 *				ended: shutdown (by the guest), destroyed, crashed (a disabled wait
 *				or an interruption loop), failed (the host's fault, or never built)
 *				or saved
 *		message		ended: the cause in words, if it is crashed or failed
 *		mode		native or virtual
 *		backend		module or embedded
 *		processors*	for each CPU, the set last given to it; empty for any
 *		device*		the number of each device
 * reboot	The guest has been loaded again, by its own wish or by request.
 * progress	Of a save or a command, a few times a second: done and total, in bytes.
 *
 * Requests
 *
 * pause	reason: a word to keep. Answers once no CPU runs. If it is paused, replaces the word.
 * resume
 * shutdown	Signals the guest to shut down, and never forces it. Fails if it does not listen.
 * reboot	The same, but loads the guest again when it has shut down.
 * reset	Loads the guest again at once.
 * destroy	Ends the guest at once, leaving its disk images whole.
 * save		Saves the guest, with the definition in FOLDER/domain.xml.
 *		definition: another file of that folder, in its place
 *		path: the file; final_path: a name to give it once it is whole
 *		system=1: it is to be a named saved system
 *		end=1: ends the guest, and answers when it has gone; paused=1: a note for the resume
 *		Results: written (bytes), total_ns, freeze_ns
 * cancel	Has the save or command under way fail, unless it is too late.
 * place	processors*: moves each CPU's thread to its set.
 *		helpers: the set for the process's other threads; without it, those of all its CPUs
 * mode		Creeps in or out, or moves to the other backend, in one freeze. What is left out stays.
 *		mode, backend, processors*, helpers
 *		A change of mode that names no processors takes any for virtual, the last for native.
 *		Results: total_ns, freeze_ns
 * attach	xml: one element of a domain's <devices>, which has its device number.
 * detach	device
 * console	Comes with a stream socket, which is the console until either end closes it. Recent
 *		output that nobody has seen is sent first. Without a console the guest runs on.
 *		force=1: closes a console that is attached, instead of failing.
 * gate		Comes with the dispatcher's socket, which replaces any other; see gate_page.h.
 * warn		text: a line for the guest's user, shown on the console.
 * command	line: an operator command for this guest. "help" lists them, a line each.
 *		Results: text
 * guest-command	The same for a command that a guest has given, with that guest's privilege:
 *		classes (a bit for each, from A), and own=1 if it is this guest
 * stats	Results:
 *		cpu*		"THREAD NANOSECONDS STATE": its host thread's id, the processor time
 *				of that thread, and running or stopped
 *		disk*		"DEVICE READS BYTES_READ WRITES BYTES_WRITTEN FLUSHES ERRORS"
 *		net*		"DEVICE PACKETS_IN BYTES_IN PACKETS_OUT BYTES_OUT"
 */
#ifndef MACHINE_PROTOCOL_H
#define MACHINE_PROTOCOL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PROTOCOL_VERSION 1
#define PROTOCOL_LISTEN_FD 3
#define PROTOCOL_DEFINITION_FILE "domain.xml"
#define PROTOCOL_EXIT_FILE "exit"
#define PROTOCOL_RESUME_FILE "resume"
#define PROTOCOL_STATE_FOLDER "../.." /* from FOLDER, which is the process's working folder */
#define OPERATOR_SOCKET "operator-sock" /* in that; see monitor/socket.h */

#define MESSAGE_SIZE 65536

struct message {
	size_t len;
	bool overflowed; /* a field did not fit, so it cannot be sent */
	char data[MESSAGE_SIZE]; /* begins with the word */
};

void message_init(struct message *message, const char *word);
void message_add(struct message *message, const char *key, const char *format, ...)
	__attribute__((format(printf, 3, 4)));

bool message_is(const struct message *message, const char *word);
/* The value of the first @key after the value @previous, or from the start; else NULL. */
const char *message_next(const struct message *message, const char *key, const char *previous);
/* The value of @key, or "". */
const char *message_text(const struct message *message, const char *key);
/* The value of @key, or 0. */
uint64_t message_number(const struct message *message, const char *key);

/*
 * Neither of these waits, and both return 0 or a negative errno. A descriptor goes with the
 * message unless it is -1. A connection's end is -ECONNRESET, and a malformed message -EBADMSG.
 * If @passed_fd is NULL, a descriptor that arrives is closed.
 */
int message_send(int socket, const struct message *message, int passed_fd);
int message_receive(int socket, struct message *message, int *passed_fd);

/* A message as a file in the folder @folder_fd, which appears whole or not at all. */
int message_save(int folder_fd, const char *name, const struct message *message);
int message_load(int folder_fd, const char *name, struct message *message);

#endif
