-- Edits a file through Neovim's own client, and prints what it saw as JSON.
local seen = {}
local function marks(count)
  assert(vim.wait(20000, function() return #vim.diagnostic.get(0) == count end), "no " .. count .. " diagnostics")
  return vim.tbl_map(function(mark) return { mark.lnum, mark.col, mark.message } end, vim.diagnostic.get(0))
end
local function ask(method, line, column, more)
  vim.api.nvim_win_set_cursor(0, { line, column })
  local params = vim.tbl_extend("force", vim.lsp.util.make_position_params(0, "utf-16"), more or {})
  local _, answer = next(vim.lsp.buf_request_sync(0, "textDocument/" .. method, params, 20000))
  return answer.result
end

local ok, problem = pcall(function()
  vim.cmd("edit mine.qrt")
  seen.opened = marks(1)
  local column = seen.opened[1][2]
  vim.api.nvim_buf_set_text(0, 2, column, 2, column + #"comit", { "commit" })
  marks(0)
  seen.hover = ask("hover", 3, column).contents.value
  seen.definition = ask("definition", 3, column).uri
  seen.completion = vim.tbl_map(function(item) return item.label end, ask("completion", 3, column))
  vim.lsp.util.apply_workspace_edit(ask("rename", 3, column + #"commit < ", { newName = "at" }), "utf-16")
  vim.lsp.util.apply_text_edits(ask("formatting", 1, 0), 0, "utf-16")
  vim.cmd("write")
end)
io.stdout:write(vim.json.encode(ok and seen or { problem = problem }))
vim.cmd("qall!")
