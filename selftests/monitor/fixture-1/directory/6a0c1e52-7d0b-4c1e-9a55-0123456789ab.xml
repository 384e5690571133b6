<?zassist-directory version='1' autostart='yes'?>
<!-- SPDX-License-Identifier: MIT OR GPL-2.0-only -->
<domain type='kvm'>
  <name>payroll №1</name>
  <uuid>6a0c1e52-7d0b-4c1e-9a55-0123456789ab</uuid>
  <metadata>
    <guest xmlns='urn:zassist:1'>
      <class>BG</class>
      <mode>native</mode>
      <storage>V=Resi</storage>
    </guest>
  </metadata>
  <memory unit='KiB'>65536</memory>
  <vcpu>2</vcpu>
  <cputune>
    <vcpupin vcpu='1' cpuset='0'/>
  </cputune>
  <os>
    <type arch='s390x' machine='s390-ccw-virtio'>hvm</type>
  </os>
  <devices>
    <disk type='file' device='disk'>
      <source file='/nonexistent/volume.img'>
        <slices>
          <slice type='storage' offset='4096' size='8192'/>
        </slices>
      </source>
      <target dev='vda' bus='virtio'/>
      <address type='ccw' cssid='0xfe' ssid='0x0' devno='0x0191'/>
    </disk>
    <disk type='volume' device='disk'>
      <source pool='maint' volume='vdc'/>
      <target dev='vdb' bus='virtio'/>
      <readonly/>
      <address type='ccw' cssid='0xfe' ssid='0x0' devno='0x019e'/>
    </disk>
  </devices>
</domain>
