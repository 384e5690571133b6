<!-- SPDX-License-Identifier: MIT OR GPL-2.0-only -->
<!-- A link to the minidisk vdc of the guest maint, for <devices> or `virsh attach-device`. -->
<disk type='volume' device='disk'>
  <source pool='maint' volume='vdc'/>
  <target dev='vdt'/>
  <readonly/>
</disk>
