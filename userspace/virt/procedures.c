// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Every procedure that the monitor serves, with the name that libvirt has for it. */
#include "virt/call.h"

#define NONE XDR_OF(void)
#define W(type) XDR_OF(wire_##type)

#define ASK ON_GUEST
#define ASK_WITH (ON_GUEST | FLAGGED)
#define ACT (ON_GUEST | CHANGES)
#define ACT_WITH (ON_GUEST | CHANGES | FLAGGED)

#define START_FLAGS (START_PAUSED | START_BYPASS_CACHE | START_FORCE_BOOT | START_VALIDATE)
#define SAVE_FLAGS (SAVE_BYPASS_CACHE | SAVE_RUNNING | SAVE_PAUSED)
#define XML_FLAGS (XML_SECURE | XML_INACTIVE | XML_UPDATE_CPU | XML_MIGRATABLE)
#define STATS_FLAGS (STATS_FILTERS | STATS_NO_WAIT | STATS_BACKING | STATS_ENFORCE)

/* clang-format off */
static const struct procedure remote_procedures[] = {
	/* ConnectOpen, ConnectClose, AuthList, ConnectSupportsFeature */
	{ 1, serve_open, W(maybe_text), NONE, BEFORE_OPEN | FLAGGED, CONNECT_ANY_FLAGS },
	{ 2, serve_nothing, NONE, NONE, BEFORE_OPEN, 0 },
	{ 66, serve_authentication, NONE, W(ints), BEFORE_OPEN, 0 },
	{ 60, serve_feature, W(int), W(int), BEFORE_OPEN, 0 },

	/* ConnectGet: Type, Version, LibVersion, Hostname, URI, MaxVcpus, Capabilities */
	{ 3, serve_type, NONE, W(text), 0, 0 },
	{ 4, serve_version, NONE, W(count), 0, 0 },
	{ 157, serve_library_version, NONE, W(count), 0, 0 },
	{ 59, serve_hostname, NONE, W(text), 0, 0 },
	{ 110, serve_uri, NONE, W(text), 0, 0 },
	{ 5, serve_max_cpus, W(maybe_text), W(int), 0, 0 },
	{ 7, serve_capabilities, NONE, W(text), 0, 0 },
	/* ConnectIsSecure, NodeGetInfo, NodeGetCPUMap */
	{ 149, serve_is_secure, NONE, W(int), 0, 0 },
	{ 6, serve_host, NONE, W(host), 0, 0 },
	{ 293, serve_host_map, W(pair), W(host_map), FLAGGED, 0 },

	/* DomainLookupBy: ID, Name, UUID */
	{ 22, serve_find_id, W(int), W(guest), 0, 0 },
	{ 23, serve_find_name, W(text), W(guest), 0, 0 },
	{ 24, serve_find_uuid, W(uuid), W(guest), 0, 0 },
	/* Connect: ListAllDomains, NumOfDomains, ListDomains, and the last two for DefinedDomains */
	{ 273, serve_list, W(int), W(guest_list), FLAGGED, LIST_ALL_FILTERS },
	{ 51, serve_count, NONE, W(int), 0, LIST_ACTIVE },
	{ 37, serve_active_ids, W(int), W(ints), 0, LIST_ACTIVE },
	{ 25, serve_count, NONE, W(int), 0, LIST_INACTIVE },
	{ 21, serve_inactive_names, W(int), W(texts), 0, LIST_INACTIVE },

	/* Domain: DefineXML[Flags], Undefine[Flags], CreateXML, Create[WithFlags] */
	{ 11, serve_define, W(text), W(guest), CHANGES, 0 },
	{ 350, serve_define, W(text), W(guest), CHANGES | FLAGGED, DEFINE_VALIDATE },
	{ 35, serve_undefine, NONE, NONE, ACT, 0 },
	{ 231, serve_undefine, NONE, NONE, ACT_WITH, UNDEFINE_EXTRAS },
	{ 10, serve_create, W(text), W(guest), CHANGES | FLAGGED, START_FLAGS },
	{ 9, serve_start, NONE, NONE, ACT, 0 },
	{ 196, serve_start, NONE, W(guest), ACT_WITH, START_FLAGS },
	/* Domain: Suspend, Resume, Shutdown[Flags], Reboot, Reset, Destroy[Flags] */
	{ 34, serve_suspend, NONE, NONE, ACT, 0 },
	{ 28, serve_resume, NONE, NONE, ACT, 0 },
	{ 33, serve_shutdown, NONE, NONE, ACT, 0 },
	{ 258, serve_shutdown, NONE, NONE, ACT_WITH, SHUTDOWN_POWER_BUTTON },
	{ 27, serve_reboot, NONE, NONE, ACT_WITH, SHUTDOWN_POWER_BUTTON },
	{ 245, serve_reset, NONE, NONE, ACT_WITH, 0 },
	{ 12, serve_destroy, NONE, NONE, ACT, 0 },
	{ 234, serve_destroy, NONE, NONE, ACT_WITH, DESTROY_GRACEFUL },

	/* Domain: Save[Flags], Restore[Flags], SaveImageGetXMLDesc */
	{ 55, serve_save, W(text), NONE, ACT, 0 },
	{ 232, serve_save, W(saved), NONE, ACT_WITH, SAVE_FLAGS },
	{ 54, serve_restore, W(text), NONE, CHANGES, 0 },
	{ 233, serve_restore, W(saved), NONE, CHANGES | FLAGGED, SAVE_FLAGS },
	{ 235, serve_saved_xml, W(text), W(text), CHANGES | FLAGGED, XML_SECURE },
	/* Domain: ManagedSave, HasManagedSaveImage, ManagedSaveRemove, ManagedSaveGetXMLDesc */
	{ 182, serve_managed_save, NONE, NONE, ACT_WITH, SAVE_FLAGS },
	{ 183, serve_has_managed_save, NONE, W(int), ASK_WITH, 0 },
	{ 184, serve_remove_managed_save, NONE, NONE, ACT_WITH, 0 },
	{ 388, serve_managed_save_xml, NONE, W(text), ASK_WITH, XML_SECURE },
	/* Domain: GetJobInfo, GetJobStats, AbortJob */
	{ 163, serve_job, NONE, W(job), ASK, 0 },
	{ 298, serve_job_fields, NONE, W(job_fields), ASK_WITH, 0 },
	{ 164, serve_abort_job, NONE, NONE, ACT, 0 },

	/* DomainGet: XMLDesc, OSType, State, Info, MaxMemory, Autostart */
	{ 14, serve_xml, NONE, W(text), ASK_WITH, XML_FLAGS },
	{ 19, serve_os_type, NONE, W(text), ASK, 0 },
	{ 212, serve_state, NONE, W(pair), ASK_WITH, 0 },
	{ 16, serve_summary, NONE, W(summary), ASK, 0 },
	{ 17, serve_max_memory, NONE, W(count), ASK, 0 },
	{ 15, serve_autostart, NONE, W(int), ASK, 0 },
	/* Domain: SetAutostart, IsActive, IsPersistent */
	{ 29, serve_set_autostart, W(int), NONE, ACT, 0 },
	{ 150, serve_is_active, NONE, W(int), ASK, 0 },
	{ 151, serve_is_persistent, NONE, W(int), ASK, 0 },
	/* Domain: AttachDevice[Flags], DetachDevice[Flags], OpenConsole */
	{ 8, serve_attach, W(text), NONE, ACT, AFFECT_LIVE },
	{ 160, serve_attach, W(text), NONE, ACT_WITH, AFFECT_EITHER },
	{ 13, serve_detach, W(text), NONE, ACT, AFFECT_LIVE },
	{ 161, serve_detach, W(text), NONE, ACT_WITH, AFFECT_EITHER },
	{ 201, serve_console, W(maybe_text), NONE, ACT_WITH, CONSOLE_FORCE | CONSOLE_SAFE },

	/* Domain: GetMaxVcpus, GetVcpusFlags, GetVcpus, GetVcpuPinInfo, PinVcpu[Flags] */
	{ 18, serve_cpu_count, NONE, W(int), ASK, AFFECT_LIVE },
	{ 200, serve_cpu_count, NONE, W(int), ASK_WITH, AFFECT_EITHER | VCPU_MAXIMUM },
	{ 20, serve_cpus, W(pair), W(cpus), ASK, 0 },
	{ 230, serve_pins, W(pair), W(pins), ASK_WITH, AFFECT_EITHER },
	{ 26, serve_pin, W(pin), NONE, ACT, AFFECT_LIVE },
	{ 225, serve_pin, W(pin), NONE, ACT_WITH, AFFECT_EITHER },
	/* Domain: GetSchedulerType, GetSchedulerParameters[Flags], SetSchedulerParameters[Flags] */
	{ 56, serve_scheduler, NONE, W(text_and_int), ASK, 0 },
	{ 57, serve_settings, W(int), W(fields), ASK, 0 },
	{ 223, serve_settings, W(int), W(fields), ASK_WITH, AFFECT_EITHER | STRINGS_OKAY },
	{ 58, serve_set_settings, W(settings), NONE, ACT, 0 },
	{ 219, serve_set_settings, W(settings), NONE, ACT_WITH, AFFECT_EITHER },

	/* DomainBlockStats[Flags], ConnectGetAllDomainStats */
	{ 64, serve_disk_counters, W(text), W(disk_counters), ASK, 0 },
	{ 243, serve_disk_fields, W(text_and_int), W(counted_fields), ASK_WITH, STRINGS_OKAY },
	{ 344, serve_all_stats, W(stats_query), W(all_stats), FLAGGED, STATS_FLAGS },

	/* Connect: ListAllStoragePools, {NumOf,List}StoragePools, and those two for defined ones */
	{ 281, serve_pools, W(int), W(pool_list), FLAGGED, POOLS_ALL_FILTERS },
	{ 71, serve_pool_count, NONE, W(int), 0, POOLS_ACTIVE },
	{ 72, serve_pool_names, W(int), W(texts), 0, POOLS_ACTIVE },
	{ 73, serve_pool_count, NONE, W(int), 0, POOLS_INACTIVE },
	{ 74, serve_pool_names, W(int), W(texts), 0, POOLS_INACTIVE },
	/* StoragePool: LookupBy{Name,UUID,Volume}, GetInfo, GetXMLDesc, Refresh */
	{ 84, serve_find_pool_name, W(text), W(pool), 0, 0 },
	{ 85, serve_find_pool_uuid, W(uuid), W(pool), 0, 0 },
	{ 86, serve_find_pool_of_volume, W(volume), W(pool), 0, 0 },
	{ 87, serve_pool_summary, W(pool), W(pool_summary), 0, 0 },
	{ 88, serve_pool_xml, W(pool), W(text), FLAGGED, POOL_XML_INACTIVE },
	{ 83, serve_pool_refresh, W(pool), NONE, CHANGES | FLAGGED, 0 },
	/* StoragePool: GetAutostart, IsActive, IsPersistent */
	{ 89, serve_pool_truth, W(pool), W(int), 0, 0 },
	{ 154, serve_pool_truth, W(pool), W(int), 0, 0 },
	{ 155, serve_pool_truth, W(pool), W(int), 0, 0 },
	/* StoragePool: ListAllVolumes, NumOfVolumes, ListVolumes */
	{ 282, serve_volumes, W(pool_and_int), W(volume_list), FLAGGED, 0 },
	{ 91, serve_volume_count, W(pool), W(int), 0, 0 },
	{ 92, serve_volume_names, W(pool_and_int), W(texts), 0, 0 },
	/* StorageVol: LookupBy{Name,Key,Path}, GetInfo[Flags], GetXMLDesc, GetPath, Delete */
	{ 95, serve_find_volume_name, W(pool_and_text), W(volume), 0, 0 },
	{ 96, serve_find_volume_key, W(text), W(volume), 0, 0 },
	{ 97, serve_find_volume_path, W(text), W(volume), 0, 0 },
	{ 98, serve_volume_summary, W(volume), W(volume_summary), 0, 0 },
	{ 378, serve_volume_summary, W(volume), W(volume_summary), FLAGGED, VOLUME_PHYSICAL },
	{ 99, serve_volume_xml, W(volume), W(text), FLAGGED, 0 },
	{ 100, serve_volume_path, W(volume), W(text), 0, 0 },
	{ 94, serve_delete_volume, W(volume), NONE, CHANGES | FLAGGED, 0 },

	/* ConnectDomainEventCallback: RegisterAny, DeregisterAny */
	{ 316, serve_subscribe, W(subscription), W(int), 0, 0 },
	{ 317, serve_unsubscribe, W(int), NONE, 0, 0 },
	{ 0 },
};

static const struct procedure qemu_procedures[] = {
	/* DomainQemuMonitorCommand */
	{ 1, serve_command, W(text), W(text), ACT_WITH, COMMAND_PLAIN_TEXT },
	{ 0 },
};
/* clang-format on */

const struct procedure *find_procedure(const wire_header *header)
{
	const struct procedure *each = header->program_number == REMOTE_PROGRAM ?
					       remote_procedures :
				       header->program_number == QEMU_PROGRAM ? qemu_procedures :
										NULL;

	for (; each && each->run && header->program_version == PROGRAM_VERSION; each++) {
		if (each->number == header->procedure)
			return each;
	}
	return NULL;
}
