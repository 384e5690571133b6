// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The target "text": what users write. */
#include "config/domain.h"
#include "config/guest_file.h"
#include "fuzz.h"
#include "plan/model.h"
#include "plan/plan.h"

#define SIMULATED_TIME SECOND
#define SIMULATED_TASKS 64

static void put_input(const char *path)
{
	size_t len;
	char *text = take_rest(&len);

	put_file(path, text, len);
	free(text);
}

/* As `zassist convert` does. */
static void finish_config(struct guest_config *config, int result)
{
	struct error error;

	if (!result && !device_list_complete(config->devices, &error) &&
	    !guest_config_check(config, &error))
		free(domain_describe(config, &error));
	guest_config_free(config);
}

static void read_guest_file(void)
{
	static const char included[] = "defsym A B\n0009 3215-C /\n";
	struct guest_config config;
	struct error error;

	put_file("more", included, strlen(included));
	put_input("guest");
	guest_config_init(&config);
	finish_config(&config, guest_file_read("guest", &config, &error));
}

static void read_options(void)
{
	struct guest_config config;
	struct error error;

	guest_config_init(&config);
	while (input_left()) {
		char *line = take_line(), *value = strchrnul(line, ' ');

		if (*value)
			*value++ = '\0';
		guest_config_set(&config, line, value, &error);
		free(line);
	}
	finish_config(&config, 0);
}

static void use_device(const struct domain *domain, const struct device_config *device)
{
	char *xml = domain_format_device(domain, device);
	struct error error;
	struct domain *without = domain_without_device(domain, device->number, &error);
	struct disk_link link;
	int number;

	CHECK(xml);
	domain_device_alias(domain, device);
	domain_find_device(domain, xml, &error);
	if (without)
		domain_free(domain_with_device(without, xml, &number, &error));
	if (domain_link(domain, device, &link))
		domain_free(domain_with_link_resolved(
			domain, device->number, &(struct disk_config){ .path = "/disk" }, &error));
	domain_free(without);
	free(xml);
}

/* What the monitor stores of a definition, it can read again. */
static void read_definition(void)
{
	struct domain *domain, *again;
	struct error error;
	size_t len;
	char *text = take_rest(&len);

	domain = domain_parse(text, len, "input", &error);
	free(text);
	if (!domain)
		return;
	text = domain_format(domain, -1);
	again = domain_parse(text, strlen(text), "stored", &error);
	CHECK(again);
	if (domain->config.devices)
		use_device(domain, domain->config.devices);
	domain_free(again);
	domain_free(domain);
	free(text);
}

static void read_device(void)
{
	struct guest_config config;
	struct error error;
	size_t len;
	char *text = take_rest(&len);

	guest_config_init(&config);
	if (!domain_add_device(text, &config, &error))
		free(domain_describe_device(config.devices, &error));
	guest_config_free(&config);
	free(text);
}

static void read_policy(void)
{
	static struct policy policy;
	struct error error;
	size_t len;
	char *text = take_rest(&len);

	policy_parse(text, len, "input", &policy, &error);
	free(text);
}

static void simulate_briefly(struct model *model)
{
	struct results results = { 0 };
	struct sweep sweep = { .nr_runs = 1, .runs = &results };
	struct error error;
	FILE *out = fopen("results", "w");

	model->time = min(model->time, SIMULATED_TIME);
	model->warm_up = min(model->warm_up, model->time / 2);
	if (model->nr_tasks <= SIMULATED_TASKS && !simulate(model, &results, &error)) {
		write_table(&sweep, out);
		write_csv(&sweep, out);
	}
	fclose(out);
	free(results.figures);
}

static void read_model(void)
{
	struct script script = { 0 };
	struct model *model = NULL;
	struct error error;

	put_input("model");
	if (!script_load(&script, "model", &error) && !policy_add_defaults(&script, &error))
		model = model_read(&script, &error);
	if (model) {
		simulate_briefly(model);
		model_free(model);
	}
	script_free(&script);
}

static void read_records(void)
{
	FILE *out = fopen("model", "w");
	struct error error;

	put_input("records");
	fit_model((char *[]){ "records" }, 1, out, &error);
	fclose(out);
}

#define DOMAIN(metadata, settings, devices)                                               \
	"<domain type='kvm'><name>a</name><memory unit='MiB'>2</memory>"                  \
	"<metadata><guest xmlns='urn:zassist:1'>" metadata "</guest></metadata>" settings \
	"<devices>" devices "</devices></domain>"

#define DISK                                                                                  \
	"<disk type='block' device='disk'><source dev='/d'/><target dev='vda' bus='virtio'/>" \
	"<serial>s</serial><shareable/><alias name='ua-a'/><boot order='1' loadparm='2'/></disk>"
#define INTERFACE                                                       \
	"<interface type='ethernet'><mac address='52:54:00:12:34:56'/>" \
	"<target dev='tap0' managed='no'/><model type='virtio'/></interface>"

static const char *const definitions[] = {
	"@docs/examples/maint.xml",
	"@docs/examples/debian.xml",
	DOMAIN("<mode>native</mode><storage>V=R</storage><class>G</class>"
	       "<reader number='00c' class='*'/><printer number='00e' to='b' copies='2'/>"
	       "<console-log hold='yes' close-after='5'/><spool-quota>1M</spool-quota>",
	       "<uuid>6a0c1e52-7d0b-4c1e-9a55-0123456789ab</uuid><vcpu cpuset='0-1,^1'>2</vcpu>"
	       "<cputune><shares>200</shares></cputune><clock offset='variable' adjustment='-5'/>"
	       "<os><type>hvm</type><kernel>/k</kernel><initrd>/i</initrd><cmdline>c</cmdline></os>"
	       "<on_reboot>destroy</on_reboot>",
	       INTERFACE "<console type='pty'><target type='sclp'/></console>"
			 "<memballoon model='virtio'/>"),
	DOMAIN("<system>s</system><segment name='d' access='rw'/>",
	       "<os><type arch='s390x'>hvm</type></os>",
	       "<disk type='volume'><source pool='b' volume='vdc'/><target dev='vdt'/></disk>" DISK),
	NULL,
};

static const char *const devices[] = { "@docs/examples/link.xml", DISK, INTERFACE, NULL };

static const char *const guest_files[] = {
	"\xef\xbb\xbf# A comment\r\nARCHMODE S/370\r\nMAINSIZE 16\nNUMCPU 2\nCPUSERIAL 000611\n"
	"CPUMODEL 3033\nCPUVERID FD\nLPARNAME A\nLOADPARM 0120....\nSYSEPOCH 1900 -28\n"
	"TZOFFSET -0500\nYROFFSET 2\nCODEPAGE 819/1047\nCNSLPORT ./port\nPANRATE FAST\n"
	"0150 3350 disk.150 ro sf=shadow_*.150 cu=3880\nIPL 150\n",
	"DEFSYM D \"a b\"\nIGNORE INCLUDE_ERRORS\nINCLUDE more\ninclude ${X:=none}\n"
	"0:0480-0482,0490.2 3420 $(D)$(CUU).het compress=1 method=2 level=3 maxsize=1M chunksize=4096\n"
	"attach 000c 3505 a b ascii trunc eof multifile\n000d 3525 ./s sockdev crlf\n"
	"000e 1403 p lpp=60 fcb=1:1,7:2 noclear\n0700 3270 GROUP 127.0.0.1 255.0.0.0\n"
	"0120 3370 f 0 100\n0E20.2 CTCI\n001f 1052 noprompt\n0010 1403 * spooled class=b\n",
	"@docs/examples/maint.xml",
	NULL,
};

static const char *const options[] = {
	"memory 64M\ncpus 2\narch esa390\nname a\nuuid 6a0c1e52-7d0b-4c1e-9a55-0123456789ab\n"
	"kernel k\ninitrd i\nappend a b\nengine interpret\nassist off\nbackend embedded\n"
	"code-cache 1M\ncpu-id 1234\nclock-offset -5\nstorage resident\nstorage-file f@1000\n",
	"disk a,,b,ro,shared,type=fba,devno=0.0.0191,offset=8s,size=1M,name=x\ndisk c,serial=s\n"
	"net user,mac=52:54:00:12:34:56,restrict=on,hostfwd=tcp:127.0.0.1:2222-:22\n"
	"net tap,ifname=t\nshare d,tag=t,ro\nrng\nballoon\ndevice 00c 3505 deck eof\nipl 191\n"
	"loadparm a\nno-reboot\n",
	"load a@10\nload b@c@2000\nrestart\nshadow soft\ninvalidation purge\n"
	"segment a,rw\ndisk d,transient\n",
	NULL,
};

#define POLICY                                                                             \
	"version 1\nsystem review=100ms adjust=200ms relief=never swap-after=5min\n"       \
	"band b lowest=1 highest=99 slice=50ms credit=no preempt=no\n"                     \
	"domain d least=1 greatest=2 importance=50 admission=fifo headroom=1\n"            \
	"group g domain=d priority=90 guarantee=20ms storage-priority=5 duration=50ms\r\n" \
	"then domain=d priority=10 # a comment\n"

static const char *const policies[] = { POLICY, "version 1\nsystem memory=1G\n", NULL };

static const char *const models[] = {
	POLICY
	"model time=10s controllers=1 seed=2\ndisks p count=2 service=3ms transfer=1ms\n"
	"\trotation=2ms paths=1\nhost h processors=2 channels=1 io-cost=1ms memory=800K\n"
	"\tpaging=p working-set=0.3 fault-slope=8 pool-low=80K pool-high=160K burst=64K\n"
	"mix m p=1,2.5\nwork w cpu=10ms spread=0.3 io=3 io-power=0.5 storage=200K mix=m\n"
	"recipe r weight=2 steps=w,w\nterminals t host=h count=5 think=100ms group=g recipes=r\n"
	"jobs j host=h initiators=2 backlog=3 group=g recipes=r\n",
	"@docs/examples/nal.model",
	NULL,
};

static const char *const records[] = { "@selftests/sched/records-1.jsonl", NULL };

static const struct fuzz_reader readers[] = {
	{ "guest-file", read_guest_file, guest_files },
	{ "options", read_options, options },
	{ "definition", read_definition, definitions },
	{ "device", read_device, devices },
	{ "policy", read_policy, policies },
	{ "model", read_model, models },
	{ "records", read_records, records },
	{ 0 },
};

const struct fuzz_target text_target = { "text", readers, NULL };
