<!-- SPDX-License-Identifier: MIT OR GPL-2.0-only -->
<!-- Debian's kernel, with a shell in its initrd. Put your folder in the place of /srv/guests. -->
<domain type='kvm'>
  <name>debian</name>
  <memory unit='MiB'>512</memory>
  <vcpu>1</vcpu>
  <os>
    <type arch='s390x' machine='s390-ccw-virtio'>hvm</type>
    <kernel>/srv/guests/kernel</kernel>
    <initrd>/srv/guests/demo.initrd</initrd>
    <cmdline>quiet</cmdline>
  </os>
  <devices>
    <console type='pty'>
      <target type='sclp'/>
    </console>
  </devices>
</domain>
