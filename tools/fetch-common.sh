# shellcheck shell=bash
# SPDX-License-Identifier: MIT
# For tools/fetch-*: download and unpack packages of any Debian release, from the archive that this
# machine uses. Nothing is installed, and apt's own state, architectures and sources stay as they are.
set -euo pipefail
shopt -s inherit_errexit

KEYRING=/usr/share/keyrings/debian-archive-keyring.gpg
# shellcheck disable=SC2034 # for the scripts
native=$(uname -m | sed 's/x86_64/amd64/; s/aarch64/arm64/')
cache=${XDG_CACHE_HOME:-$HOME/.cache}/hvsan-dev

die() {
	echo "${0##*/}: $*" >&2
	exit 2
}

# provide NAME RECIPE COMMAND...: print the cached folder for RECIPE, which is all that decides its
# contents. If there is none, COMMAND gets an empty folder to fill, and can use $work.
provide() {
	local folder lock

	folder=$cache/$1-$(echo "$2" | sha256sum | cut -c1-12)
	work=$cache/$1-unfinished
	mkdir -p "$cache"
	exec {lock}>"$cache/$1.lock"
	flock "$lock"
	if [ ! -d "$folder" ]; then
		[ "$(os_release ID)" = debian ] || die "this is not Debian; docs/contributing.md says what to do"
		echo "${0##*/}: fetching $folder" >&2
		rm -rf "$work"
		mkdir -p "$work/new"
		"${@:3}" "$work/new" >&2
		mv "$work/new" "$folder"
		rm -rf "$work"
	fi
	echo "$folder"
}

os_release() { sed -n "s/^$1=//p" /etc/os-release; }

# archives_of SUITE: those that have this machine's own release, or its security updates.
archives_of() {
	local suffix=

	[[ $1 != *-security ]] || suffix=-security
	# shellcheck disable=SC2016 # these are apt's variables
	apt-get indextargets --no-release-info --format '$(REPO_URI) $(RELEASE)' 'Component: main' |
		sed -nE "s/ ($(os_release VERSION_CODENAME)|(old)*stable)$suffix$//p" | sort -u
}

# use_suites ARCHITECTURES SUITE...: what private_apt knows from now on. A comma parts architectures.
use_suites() {
	local suite uri

	mkdir -p "$work"/apt/{lists/partial,none}
	touch "$work/apt/status"
	for suite in "${@:2}"; do
		for uri in $(archives_of "$suite"); do
			echo "deb [arch=$1 signed-by=$KEYRING] $uri $suite ${COMPONENTS:-main}"
		done
	done >"$work/apt/sources.list"
	[ -s "$work/apt/sources.list" ] || die "none of apt's sources is Debian's main archive"
	cat >"$work/apt/apt.conf" <<-EOF
		#clear APT::Update;
		#clear APT::Architectures;
		APT::Architectures { "${1//,/\"; \"}"; };
		APT::Default-Release "";
		APT::Get::List-Cleanup "false";
		APT::Install-Recommends "false";
		APT::Sandbox::User "$(id -un)";
		Acquire::GzipIndexes "false";
		Acquire::Languages "none";
		Acquire::Retries "3";
		Debug::NoLocking "true";
		Dir::Cache "$work/apt";
		Dir::Cache::pkgcache "pkgcache.bin";
		Dir::Etc::Preferences "$work/apt/status";
		Dir::Etc::PreferencesParts "$work/apt/none";
		Dir::Etc::SourceList "$work/apt/sources.list";
		Dir::Etc::SourceParts "$work/apt/none";
		Dir::State "$work/apt";
		Dir::State::status "$work/apt/status";
	EOF
	# One unreachable source need not stop us. A package that it costs us is missed by name.
	private_apt "${1%%,*}" apt-get -q update || true
}

# private_apt ARCHITECTURE PROGRAM ARGUMENT...: as on a machine that has nothing installed.
private_apt() {
	"$2" -c "$work/apt/apt.conf" -o APT::Architecture="$1" "${@:3}"
}

# closure ARCHITECTURE APT_ARGUMENT...: what apt would install, as NAME=VERSION.
closure() {
	private_apt "$1" apt-get -s install "${@:2}" | sed -nE 's/^Inst (\S+) (\[\S+\] )?\((\S+) .*/\1=\3/p'
}

# needed_by ARCHITECTURE PACKAGE PREFIX: the package's direct dependencies with such a name.
needed_by() {
	private_apt "$1" apt-cache depends --important "$2" | sed -nE "s/^ *\|?Depends: <?($3[^:> ]*).*/\1/p" |
		grep -v -- '-unsigned$' || die "the archive has no package $2 for $1 that needs $3*"
}

# download ARCHITECTURE FOLDER PACKAGE...
download() {
	(cd "$2" && private_apt "$1" apt-get -q download "${@:3}")
}

# unpack ARCHITECTURE FOLDER PACKAGE...: without the files that match a pattern in $LEFT_OUT.
LEFT_OUT=(./usr/share/{doc,locale,man} './usr/lib/linux-image-*')
unpack() {
	local debs

	debs=$(mktemp -d -p "$work")
	download "$1" "$debs" "${@:3}"
	mkdir -p "$2"/usr/{bin,lib,sbin}
	ln -sfn -t "$2" usr/bin usr/lib usr/sbin
	printf '%s\n' "${LEFT_OUT[@]}" >"$debs/left-out"
	# shellcheck disable=SC2016 # for the inner shell
	printf '%s\0' "$debs"/*.deb | xargs -0 -n1 -P"$(nproc)" bash -o pipefail -c \
		'dpkg-deb --fsys-tarfile "$1" | tar -x -C "$0" --keep-directory-symlink --no-same-owner \
			--exclude-from="${1%/*}/left-out"' "$2"
	rm -r "$debs"
}

# index_modules FOLDER RELEASE
index_modules() {
	PATH=$PATH:/usr/sbin:/sbin depmod -b "$1" "$2"
}
