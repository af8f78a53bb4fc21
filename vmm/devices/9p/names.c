// SPDX-License-Identifier: MIT
/*
 * Finding, making, moving and removing names. Each call gets a folder and one checked name in it.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "util/file.h"
#include "vmm/devices/9p/internal.h"

#define MAX_WALK 16
#define P9_REMOVE_FOLDER 0x200

static int step(struct p9_call *call, char path[PATH_MAX])
{
	char name[PATH_MAX], next[PATH_MAX];
	int ret;

	p9_take_string(&call->rest, name, sizeof(name));
	ret = p9_path_join(next, path, name);
	if (ret)
		return ret;
	path_printf(path, "%s", next);
	return p9_put_qid_at(call, path);
}

int p9_walk(struct p9_call *call)
{
	uint64_t new_fid = call->numbers[0], names = call->numbers[1];
	struct p9_writer count = call->reply;
	uint64_t walked = 0;
	char path[PATH_MAX];
	int ret = 0;

	if (names > MAX_WALK)
		return -EINVAL;
	path_printf(path, "%s", call->fids[0]->path);
	p9_reserve(&call->reply, 2);
	while (walked < names && !(ret = step(call, path)))
		walked++;
	p9_put(&count, walked, 2);

	/* A walk that got part of the way says how far, and makes no fid. */
	if (ret)
		return walked ? 0 : ret;
	if (new_fid == call->fid_number)
		return p9_fid_move(call->server, call->fids[0], path);
	return p9_fid_add(call->server, new_fid, path);
}

/* Call @make on the call's folder and name, and reply with the qid of what it made. */
static int make_entry(struct p9_call *call,
		      int (*make)(const struct p9_call *call, int folder, const char *name))
{
	char path[PATH_MAX];
	int ret = p9_path_join(path, call->fids[0]->path, call->strings[0]);
	int folder = ret ? ret : p9_locate_fid(call->server, call->fids[0]);

	if (folder < 0)
		return folder;
	ret = p9_finish(folder, make(call, folder, call->strings[0]));
	return ret ? ret : p9_put_qid_at(call, path);
}

static int make_folder(const struct p9_call *call, int folder, const char *name)
{
	return mkdirat(folder, name, p9_safe_mode(call->numbers[0], true));
}

int p9_mkdir(struct p9_call *call)
{
	return make_entry(call, make_folder);
}

static int make_node(const struct p9_call *call, int folder, const char *name)
{
	return mknodat(folder, name,
		       (call->numbers[0] & S_IFMT) | p9_safe_mode(call->numbers[0], false), 0);
}

int p9_mknod(struct p9_call *call)
{
	mode_t mode = call->numbers[0];

	return S_ISBLK(mode) || S_ISCHR(mode) ? -EPERM : make_entry(call, make_node);
}

static int make_symlink(const struct p9_call *call, int folder, const char *name)
{
	return symlinkat(call->strings[1], folder, name);
}

int p9_symlink(struct p9_call *call)
{
	return make_entry(call, make_symlink);
}

/* Call @act on both of the call's fids. */
static int between_fids(const struct p9_call *call,
			int (*act)(const struct p9_call *call, int first, int second))
{
	int first = p9_locate_fid(call->server, call->fids[0]);
	int second, ret;

	if (first < 0)
		return first;
	second = p9_locate_fid(call->server, call->fids[1]);
	ret = second < 0 ? second : p9_finish(second, act(call, first, second));
	close(first);
	return ret;
}

/* Following the descriptor's name ends at the file itself, even if that is a link. */
static int make_link(const struct p9_call *call, int folder, int file)
{
	return linkat(AT_FDCWD, p9_name_fd(file).text, folder, call->strings[0], AT_SYMLINK_FOLLOW);
}

int p9_link(struct p9_call *call)
{
	return between_fids(call, make_link);
}

static int move_entry(const struct p9_call *call, int from, int to)
{
	return renameat(from, call->strings[0], to, call->strings[1]);
}

int p9_renameat(struct p9_call *call)
{
	char from[PATH_MAX], to[PATH_MAX];
	int ret = p9_path_join(from, call->fids[0]->path, call->strings[0]);

	if (!ret)
		ret = p9_path_join(to, call->fids[1]->path, call->strings[1]);
	if (!ret)
		ret = between_fids(call, move_entry);
	if (!ret)
		p9_fids_renamed(call->server, from, to);
	return ret;
}

int p9_unlinkat(struct p9_call *call)
{
	int flags = call->numbers[0] & P9_REMOVE_FOLDER ? AT_REMOVEDIR : 0;
	int folder = p9_locate_fid(call->server, call->fids[0]);

	return folder < 0 ? folder : p9_finish(folder, unlinkat(folder, call->strings[0], flags));
}
