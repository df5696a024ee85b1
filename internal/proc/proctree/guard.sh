# Ends a process tree when its owner dies without doing so.
# Standard input is a pipe from the owner: an environment entry that the tree's processes
# inherit, then the process group, then a line if all is well. $1 is where /proc would be.
read -r mark
read -r group
read -r _ && exit 0
[ -n "$mark" ] || exit 0
[ -n "$group" ] && kill -s KILL -- "-$group"
if [ -e "$1/self/environ" ]; then
	for environ in $(grep -lsF -e "$mark" "$1"/[0-9]*/environ); do
		pid=${environ#"$1"/}
		kill -s KILL "${pid%/environ}"
	done
else # macOS
	ps -axww -E -o pid= -o command= | while read -r pid rest; do
		case $pid in *[!0-9]*) continue ;; esac
		case $rest in *"$mark"*) kill -s KILL "$pid" ;; esac
	done
fi
