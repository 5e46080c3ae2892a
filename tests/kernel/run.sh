#!/bin/sh
# Boots Debian under QEMU, installs this checkout's last commit there, and checks the service on a real kernel.
# The guest has no network. See docs/service.md.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
checkout=$(dirname "$(dirname "$here")")
cache=${ESPIGA_KERNEL_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/espiga-kernel}
first_release=797671e

fail() {
    printf 'Error: %s\n' "$1" >&2
    exit 2
}

[ "${1:---bare}" = --bare ] || fail "There is no option $1. The only one is --bare."
[ "$(id -u)" = 0 ] || fail "debootstrap and chroot need root. Run this with sudo."
[ "$(uname -m)" = x86_64 ] || fail "The guest is x86-64, and its kernel module is compiled in a chroot. Use such a machine."
for tool in debootstrap qemu-system-x86_64 mke2fs git; do
    command -v $tool >/dev/null || fail "$tool is missing: apt install debootstrap qemu-system-x86 e2fsprogs git"
done
git -C "$checkout" cat-file -e $first_release || fail "The upgrade needs commit $first_release: git fetch --unshallow"

mkdir -p "$cache"
[ -d "$cache/debian" ] || sh "$here/make_debian.sh" "$cache/debian"
work=$cache/last-run
root=$work/root
files=$root/srv
rm -rf "$work"
mkdir "$work"
cp -a "$cache/debian" "$root"

echo "== Espiga, its first release, and the packages that pip would fetch"
git -C "$checkout" archive --prefix=new/ HEAD | tar -x -C "$files"
git -C "$checkout" archive --prefix=old/ $first_release | tar -x -C "$files"
[ -x "$cache/venv/bin/pip" ] || python3 -m venv "$cache/venv"
pip=$cache/venv/bin/pip
for version in new old; do
    "$pip" wheel --quiet --no-deps --wheel-dir "$files/$version/dist" "$files/$version"
    "$pip" download --quiet --dest "$files/packages" --only-binary :all: --python-version 3.11 \
        --platform manylinux2014_x86_64 --platform manylinux_2_28_x86_64 --platform manylinux_2_34_x86_64 \
        "$files/$version"/dist/*.whl gpiod hatchling setuptools wheel
done
"$pip" download --quiet --dest "$files/packages" --no-deps spidev  # it has no wheel, and is compiled as on a Pi
printf '[global]\nno-index = true\nfind-links = /srv/packages\ndisable-pip-version-check = true\n' >"$root/etc/pip.conf"

# Unpacking and compiling these would double the emulator's work, so they are put in place here unless --bare is given.
if [ "${1:-}" != --bare ]; then
    # shellcheck disable=SC2016  # the inner shell expands it
    env -i PATH=/usr/sbin:/usr/bin chroot "$root" sh -ec '
        python3 -m venv /opt/espiga
        /opt/espiga/bin/pip install --quiet "$(echo /srv/new/dist/*.whl)[pi]"
        /opt/espiga/bin/pip uninstall --quiet --yes espiga'
fi

echo "== The board, and the groups and device rules of Raspberry Pi OS"
kernel=$(basename "$root"/lib/modules/*)
cp "$here/board.c" "$here/checks.py" "$files"
echo 'obj-m := board.o' >"$files/Kbuild"
chroot "$root" sh -ec "
    make --silent -C /lib/modules/$kernel/build M=/srv modules
    cp /srv/board.ko /lib/modules/$kernel && depmod $kernel
    groupadd --system spi && groupadd --system gpio"
echo board >"$root/etc/modules-load.d/board.conf"
printf 'SUBSYSTEM=="%s", GROUP="%s", MODE="0660"\n' spidev spi gpio gpio >"$root/etc/udev/rules.d/99-board.rules"
cat >"$root/etc/systemd/system/checks.service" <<'END'
[Unit]
After=multi-user.target
SuccessAction=poweroff
FailureAction=poweroff

[Service]
ExecStart=/usr/bin/python3 -u /srv/checks.py ${STAGE}
StandardOutput=tty
TTYPath=/dev/ttyS0
END
mke2fs -q -t ext4 -d "$root" "$work/disk" 4G
cp "$root/boot/vmlinuz-$kernel" "$work/kernel"
cp "$root/boot/initrd.img-$kernel" "$work/initrd"
rm -rf "$root"

for stage in install boot; do
    echo "== Booting $kernel for the stage: $stage"
    # The guest's clock counts its instructions, so a busy host slows the run and changes nothing in it.
    qemu-system-x86_64 -accel tcg -icount shift=0,sleep=off -cpu Nehalem -m 1024 -nic none -no-reboot \
        -display none -monitor none -serial stdio -drive "file=$work/disk,format=raw,if=virtio,cache=unsafe" \
        -kernel "$work/kernel" -initrd "$work/initrd" \
        -append "root=/dev/vda rw quiet mitigations=off systemd.wants=checks.service systemd.setenv=STAGE=$stage" \
        </dev/null | tee "$work/$stage.log"
    grep -q "^PASSED $stage" "$work/$stage.log" || { echo "FAILED. The guest's disk is $work/disk." && exit 1; }
done
rm "$work/disk"
echo "Every check passed."
