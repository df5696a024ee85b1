package inject

import (
	"bytes"
	"io"
	"strings"

	"golang.org/x/net/html"
)

// maxPending is how much of one unfinished element is held back.
const maxPending = 256 << 10

const (
	byteOrderMark = "\ufeff"
	whitespace    = " \t\r\n\f"
)

// A scanner tokenizes the head of a page, and passes the rest through unread.
//
// The tag goes as early as is harmless: after the doctype, and after the meta elements, whose charset must
// stay near the start. So a streamed page has its client at once, and a missing or misleading </body> does not
// matter.
type scanner struct {
	out     io.Writer
	tag     string
	loosen  func(policy string) string
	anyHTML bool // a fragment counts as a page too

	pending  []byte
	inTag    bool // pending begins with an unfinished tag
	document bool
	injected bool
	done     bool
	growth   int
}

func (s *scanner) Write(data []byte) (int, error) {
	if s.done {
		return s.out.Write(data)
	}
	// An open tag is tokenized again only when it may have ended, or small writes would take quadratic time.
	stillOpen := s.inTag && !bytes.ContainsRune(data, '>')
	s.pending = append(s.pending, data...)
	var ready []byte
	if !stillOpen {
		ready = s.scan()
		s.inTag = len(s.pending) > 1 && s.pending[0] == '<' && startsMarkup(s.pending[1])
	}
	if len(s.pending) > maxPending {
		s.done = true
	}
	return len(data), s.emit(ready)
}

func (s *scanner) finish() error {
	if s.done {
		return nil
	}
	s.done = true
	return s.emit(nil)
}

func (s *scanner) emit(ready []byte) error {
	if s.done {
		ready, s.pending = append(s.inject(ready), s.pending...), nil
	}
	_, err := s.out.Write(ready)
	return err
}

func (s *scanner) inject(ready []byte) []byte {
	if s.injected || !s.document && !s.anyHTML {
		return ready
	}
	s.injected, s.growth = true, s.growth+len(s.tag)
	return append(ready, s.tag...)
}

// scan takes the complete tokens from the start of pending, and returns what to send for them.
func (s *scanner) scan() (ready []byte) {
	if rest, marked := bytes.CutPrefix(s.pending, []byte(byteOrderMark)); marked { // it must stay first
		ready, s.pending = []byte(byteOrderMark), rest
	}
	z := html.NewTokenizer(bytes.NewReader(s.pending))
	for !s.done {
		kind := z.Next()
		size := len(z.Raw())
		if kind == html.ErrorToken || size == len(s.pending) && !isComplete(kind, s.pending) {
			break
		}
		raw, token := s.pending[:size], z.Token()
		opens := kind == html.StartTagToken || kind == html.SelfClosingTagToken
		switch name := token.Data; {
		case kind == html.CommentToken, kind == html.TextToken && len(bytes.Trim(raw, whitespace+byteOrderMark)) == 0:
		case kind == html.DoctypeToken, opens && (name == "html" || name == "head"):
			s.document = true
		case opens && name == "meta":
			raw = s.meta(raw, token)
		case opens && (name == "link" || name == "base"):
			ready = s.inject(ready)
		case opens && (name == "title" || name == "script" || name == "style" || name == "noscript"):
			ready = s.inject(ready)
			for kind != html.EndTagToken { // its text can only be tokenized together with its start
				kind = z.Next()
				if kind == html.ErrorToken {
					return ready
				}
				size += len(z.Raw())
			}
			raw = s.pending[:size]
		default:
			s.document, s.done = s.document || opens && name == "body", true
			return ready
		}
		ready, s.pending = append(ready, raw...), s.pending[size:]
	}
	return ready
}

func startsMarkup(c byte) bool {
	return c == '!' || c == '/' || c == '?' || 'a' <= c|0x20 && c|0x20 <= 'z'
}

// isComplete reports whether a token that reaches the end of the input so far can be handled without waiting
// for more.
func isComplete(kind html.TokenType, raw []byte) bool {
	switch {
	case kind == html.TextToken: // enough to know that the body has begun
		rest := bytes.TrimLeft(raw, whitespace+byteOrderMark)
		return len(rest) > 0 && rest[0] != '<'
	case bytes.HasPrefix(raw, []byte("<!--")):
		return bytes.HasSuffix(raw, []byte("-->"))
	}
	return bytes.HasSuffix(raw, []byte(">"))
}

func (s *scanner) meta(raw []byte, token html.Token) []byte {
	isPolicy, content := false, -1
	for i, a := range token.Attr {
		isPolicy = isPolicy || a.Key == "http-equiv" && strings.EqualFold(a.Val, "content-security-policy")
		if a.Key == "content" && content < 0 {
			content = i
		}
	}
	if !isPolicy || content < 0 || !s.document && !s.anyHTML {
		return raw
	}
	token.Attr[content].Val = s.loosen(token.Attr[content].Val)
	changed := []byte(token.String())
	s.growth += len(changed) - len(raw)
	return changed
}
