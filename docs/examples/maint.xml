<!-- SPDX-License-Identifier: MIT OR GPL-2.0-only -->
<!-- A guest with a dedicated disk to load from, two minidisks, and the other devices. -->
<domain type='kvm'>
  <name>maint</name>
  <title>Owns the tools that other guests link to</title>
  <metadata>
    <guest xmlns='urn:zassist:1'>
      <class>AG</class>
      <mode>virtual</mode>
      <storage>V=V</storage>
    </guest>
  </metadata>
  <memory unit='GiB'>1</memory>
  <vcpu>2</vcpu>
  <cputune>
    <vcpupin vcpu='0' cpuset='0-3'/>
  </cputune>
  <os>
    <type arch='s390x' machine='s390-ccw-virtio'>hvm</type>
  </os>
  <on_crash>restart</on_crash>
  <devices>
    <disk type='file' device='disk'>
      <driver name='qemu' type='raw'/>
      <source file='/srv/guests/maint.img'/>
      <target dev='vda' bus='virtio'/>
      <boot order='1'/>
    </disk>
    <disk type='file' device='disk'>
      <source file='/srv/guests/volume.img'>
        <slices><slice type='storage' offset='0' size='1048576'/></slices>
      </source>
      <target dev='vdb'/>
      <address type='ccw' cssid='0xfe' ssid='0x0' devno='0x0191'/>
    </disk>
    <disk type='file' device='disk'>
      <source file='/srv/guests/volume.img'>
        <slices><slice type='storage' offset='1048576' size='2097152'/></slices>
      </source>
      <target dev='vdc'/>
      <readonly/>
      <address type='ccw' cssid='0xfe' ssid='0x0' devno='0x019e'/>
    </disk>
    <interface type='user'>
      <portForward proto='tcp'>
        <range start='2222' to='22'/>
      </portForward>
    </interface>
    <filesystem type='mount'>
      <driver type='virtiofs'/>
      <source dir='/srv/guests/share'/>
      <target dir='share'/>
    </filesystem>
    <rng model='virtio'>
      <backend model='builtin'/>
    </rng>
  </devices>
</domain>
