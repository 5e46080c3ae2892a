#!/bin/sh
# Makes a Debian root file system with systemd, a kernel and its headers in the folder given.
set -eu
root=$1
suite=bookworm  # the Debian under Raspberry Pi OS 12
# The guest has no network, so it also gets what the installer would ask apt for.
packages=systemd-sysv,udev,dbus,kmod,make,python3-venv,python3-dev,gcc,libc6-dev

# shellcheck disable=SC2016  # apt fills the field in
mirror=${DEBIAN_MIRROR:-$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n 1)}
if [ -z "$mirror" ]; then
    echo "Error: apt knows no Debian mirror here. Run \`apt-get update\`, or name one in DEBIAN_MIRROR." >&2
    exit 2
fi
rm -rf "$root.part"
debootstrap --variant=minbase --include=$packages $suite "$root.part" "$mirror"
mkdir -p "$root.part/etc/initramfs-tools/conf.d" "$root.part/usr/share/initramfs-tools/modules.d"
echo MODULES=list >"$root.part/etc/initramfs-tools/conf.d/small"
printf '%s\n' virtio_pci virtio_blk ext4 >"$root.part/usr/share/initramfs-tools/modules.d/disk"
DEBIAN_FRONTEND=noninteractive chroot "$root.part" sh -c '
    apt-get update && apt-get install --yes --no-install-recommends linux-image-amd64 linux-headers-amd64 && apt-get clean'
mv "$root.part" "$root"
