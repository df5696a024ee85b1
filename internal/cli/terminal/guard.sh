# Gives the terminal its echo and line editing back when watchd dies without doing so.
# Standard input is the terminal. Descriptor 3 is a pipe from watchd, with a line
# on it if all is well.
ours=$(stty -g)
read -r _ <&3 && exit 0
# If the user's shell has set a mode of its own meanwhile, leave that alone.
[ "$(stty -g)" = "$ours" ] && stty icanon echo iexten
