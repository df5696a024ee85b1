package wire

// ReplaceTokens returns valid JSON with each string, in its quotes, and each number replaced by what f returns for it.
func ReplaceTokens(text []byte, f func(token []byte) []byte) (replaced []byte) {
	for i := 0; i < len(text); {
		end := i + 1
		switch c := text[i]; {
		case c == '"':
			for ; end < len(text) && text[end] != '"'; end++ {
				if text[end] == '\\' {
					end++
				}
			}
			end = min(end+1, len(text))
		case c == '-' || isDigit(c):
			for end < len(text) && isInNumber(text[end]) {
				end++
			}
		default:
			replaced, i = append(replaced, c), end
			continue
		}
		replaced, i = append(replaced, f(text[i:end])...), end
	}
	return replaced
}

// MayHaveBigInt reports whether a text has as many digits in a row as the least integer that a float64 cannot hold.
func MayHaveBigInt(text []byte) bool {
	digits := 0
	for _, c := range text {
		if digits++; !isDigit(c) {
			digits = 0
		} else if digits == len("9007199254740993") {
			return true
		}
	}
	return false
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func isInNumber(c byte) bool {
	return isDigit(c) || c == '.' || c == 'e' || c == 'E' || c == '+' || c == '-'
}
