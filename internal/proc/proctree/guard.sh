# Ends a process tree when its owner dies without doing so.
# Standard input is a pipe from the owner: first the process group, then a line
# if all is well. $1 is an environment entry that the tree's processes inherit.
read -r group
read -r _ && exit 0
[ -n "$group" ] && kill -s KILL -- "-$group"
for environ in $(grep -lsF -e "$1" /proc/[0-9]*/environ); do
	pid=${environ#/proc/}
	kill -s KILL "${pid%/environ}"
done
