package report

import (
	"slices"
	"strings"

	"github.com/lockspan/lockspan/internal/prose"
)

// printer lays out an answer. Every method cleans its text, so nothing from a log can
// reach the terminal in any other way.
type printer struct{ out strings.Builder }

func (p *printer) String() string { return p.out.String() }

func (p *printer) blank()                { p.out.WriteByte('\n') }
func (p *printer) paragraph(text string) { p.out.WriteString(prose.Wrap("", "  ", text)) }
func (p *printer) legend(text string)    { p.out.WriteString(prose.Wrap("  * ", "    ", text)) }
func (p *printer) item(text string)      { p.out.WriteString(prose.Wrap("  ", "      ", text)) }
func (p *printer) detail(text string)    { p.out.WriteString(prose.Wrap("    ", "      ", text)) }
func (p *printer) frame(text string)     { p.out.WriteString(prose.Wrap("        ", "          ", text)) }

func (p *printer) heading(text string) {
	p.blank()
	p.paragraph(text)
}

// table prints rows under the names of their columns, of which the first few are numeric. The last
// column is wrapped. If a row has more cells than there are columns, those are lines beneath it.
func (p *printer) table(heading string, numeric int, names []string, rows [][]string) {
	p.layOut(heading, names, rows, func(column int) bool { return column < numeric })
}

// labelledTable is a table whose numeric columns follow one of text.
func (p *printer) labelledTable(heading string, numeric int, names []string, rows [][]string) {
	p.layOut(heading, names, rows, func(column int) bool { return column > 0 && column <= numeric })
}

func (p *printer) layOut(heading string, names []string, rows [][]string, isNumeric func(column int) bool) {
	if len(rows) == 0 {
		return
	}
	p.heading(heading)
	lines := append([][]string{names}, rows...)
	last := len(names) - 1

	// Each line's lead is all of it that comes before the last column.
	leads := slices.Repeat([]string{"  "}, len(lines))
	for column := range last {
		for i, cell := range aligned(lines, column, isNumeric(column)) {
			leads[i] += cell + "  "
		}
	}
	indent := strings.Repeat(" ", min(prose.Width(leads[0])+2, prose.Columns/2))
	for i, line := range lines {
		text := prose.Wrap(leads[i], indent, line[last])
		p.out.WriteString(strings.TrimRight(text, " \n") + "\n")
		for _, beneath := range line[last+1:] {
			p.out.WriteString(prose.Wrap(indent, indent, beneath))
		}
	}
}

// aligned returns the cells of one column, padded to one width. It returns none if the column
// has nothing but its name, which is in the first line.
func aligned(lines [][]string, column int, toTheRight bool) []string {
	var cells []string
	width := 0
	for _, line := range lines {
		cell := prose.Clean(line[column])
		cells = append(cells, cell)
		width = max(width, prose.Width(cell))
	}
	if strings.Join(cells[1:], "") == "" {
		return nil
	}
	for i, cell := range cells {
		padding := strings.Repeat(" ", width-prose.Width(cell))
		if toTheRight {
			cells[i] = padding + cell
		} else {
			cells[i] = cell + padding
		}
	}
	return cells
}
