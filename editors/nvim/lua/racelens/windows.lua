--- Where documents open: the witness in a split of its own, source in a source window.
local server = require('racelens.server')

local M = {}

---@param window integer
---@return boolean
local function shows_witness(window)
  return vim.bo[vim.api.nvim_win_get_buf(window)].filetype == 'racelens-witness'
end

---@param window integer
---@return boolean
local function shows_source(window)
  return vim.fn.win_gettype(window) == ''
    and vim.bo[vim.api.nvim_win_get_buf(window)].buftype == ''
    and not shows_witness(window)
end

--- Enters the first suitable window: the current one, the previous one, then any in this tab.
---@param suitable fun(window: integer): boolean
---@param split string The command that makes a window if none suits
local function enter(suitable, split)
  local windows = { vim.api.nvim_get_current_win(), vim.fn.win_getid(vim.fn.winnr('#')) }
  for _, window in ipairs(vim.list_extend(windows, vim.api.nvim_tabpage_list_wins(0))) do
    if window ~= 0 and suitable(window) then
      vim.api.nvim_set_current_win(window)
      return
    end
  end
  vim.cmd(split)
end

---@param client vim.lsp.Client
---@param location { uri: string, range: lsp.Range? }
---@return boolean shown
function M.show(client, location)
  local buffer = vim.uri_to_bufnr(location.uri)
  local is_witness = vim.endswith(location.uri, '.witness')
  if is_witness then
    vim.b[buffer].racelens_client = client.id
    vim.bo[buffer].swapfile = false
    enter(shows_witness, 'belowright split')
    -- The server may have rewritten the file since it was last shown.
    if vim.api.nvim_get_current_buf() == buffer then
      vim.cmd('silent edit!')
    end
  else
    enter(shows_source, 'topleft split')
  end
  local shown = vim.lsp.util.show_document(location --[[@as lsp.Location]], server.encoding(client))
  if is_witness then
    vim.bo[buffer].buflisted = false
    vim.cmd('normal! zz')
  end
  return shown
end

---@param digits string? A number counted from 1, if there is one
---@return integer
local function from_zero(digits)
  return math.floor(tonumber(digits) or 1) - 1
end

--- The place that a document link names, as in `file:///a.c#L18,5`.
---@param target string
---@return lsp.Location
local function link_location(target)
  local uri, line, column = target:match('^([^#]*)#?L?(%d*),?(%d*)')
  local position = { line = from_zero(line), character = from_zero(column) }
  return { uri = uri or target, range = { start = position, ['end'] = position } }
end

--- Opens the source of the frame or step under the cursor. The server says where that is: the text of
--- the line comes from the trace, and may only look like a path.
function M.follow_step()
  local client = server.current()
  if not client then
    return
  end
  local line = vim.fn.line('.') - 1
  local params = { textDocument = vim.lsp.util.make_text_document_params(0) }
  server.request(client, 'textDocument/documentLink', params, function(links)
    for _, link in ipairs(links or {}) do
      if link.range.start.line == line and link.target then
        M.show(client, link_location(link.target))
        return
      end
    end
    server.notify('no frame or step on this line', vim.log.levels.INFO)
  end)
end

return M
