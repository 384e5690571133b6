<!-- For libvirt's own QEMU driver; see ../qemu.md. -->
<domain type='qemu'>
  <name>debian</name>
  <memory unit='MiB'>1024</memory>
  <vcpu>2</vcpu>
  <os>
    <type arch='s390x' machine='s390-ccw-virtio'>hvm</type>
  </os>
  <devices>
    <emulator>/opt/zassist/qemu-system-s390x-zassist</emulator>
    <disk type='file'>
      <driver name='qemu' type='qcow2'/>
      <source file='/srv/guests/debian.qcow2'/>
      <target dev='vda' bus='virtio'/>
    </disk>
    <interface type='user'>
      <model type='virtio'/>
    </interface>
    <console type='pty'>
      <target type='sclp'/>
    </console>
  </devices>
</domain>
