-- What a user does in Neovim and sees there. Everything waits for its result, never for a fixed time.
local M = {}

local TIMEOUT_MS = 60000
--- The wait for an answer to a key, after which the key is pressed again.
local ATTEMPT_MS = 10000

local errors = {}
M.messages = {}

--- Makes an empty project the current folder, and starts collecting what the user is told.
function M.open_scratch_folder()
  local folder = vim.fn.tempname() .. '/my project'
  vim.fn.mkdir(folder, 'p')
  vim.fn.chdir(folder)
  vim.notify = function(message, level)
    table.insert(level == vim.log.levels.ERROR and errors or M.messages, message)
  end
end

function M.assert_no_errors()
  M.equal(errors, {})
  M.equal(vim.v.errmsg, '')
end

function M.equal(actual, expected)
  if not vim.deep_equal(actual, expected) then
    error(('expected %s\n but got %s'):format(vim.inspect(expected), vim.inspect(actual)), 2)
  end
end

function M.contains(text, part)
  if not text:find(part, 1, true) then
    error(('expected %q in:\n%s'):format(part, text), 2)
  end
end

--- Waits until `look()` gives `expected`.
function M.eventually(look, expected)
  local actual
  local function seen()
    actual = look()
    return vim.deep_equal(actual, expected)
  end
  if not vim.wait(TIMEOUT_MS, seen, 10) then
    local told = vim.inspect({ errors, M.messages, vim.v.errmsg })
    error(('waited for %s\n but saw %s\n%s'):format(vim.inspect(expected), vim.inspect(actual), told), 2)
  end
end

--- Waits until `look()` gives something, and returns it.
function M.await(look)
  local found
  M.eventually(function()
    found = look()
    return found ~= nil and found ~= false
  end, true)
  return found
end

--- Does `action` until `look()` gives something, and returns that. Neovim drops the answer to a
--- request if the buffer, the cursor or the set of servers has changed meanwhile.
function M.retry(action, look)
  for _ = 2, TIMEOUT_MS / ATTEMPT_MS do
    action()
    if vim.wait(ATTEMPT_MS, look, 10) then
      return look()
    end
  end
  action()
  return M.await(look)
end

function M.last_message()
  return M.messages[#M.messages]
end

--- Waits for an error message, which then no longer fails the test.
function M.take_error()
  return M.await(function()
    return table.remove(errors, 1)
  end)
end

function M.enable(config)
  vim.lsp.config('racelens', vim.tbl_extend('keep', config or {}, { cmd = { vim.env.RACELENS_BIN, 'lsp' } }))
  vim.lsp.enable('racelens')
end

--- Replaces a file at once, as a recorder does.
function M.write(path, lines)
  local partial = vim.fn.tempname()
  vim.fn.mkdir(vim.fs.dirname(path), 'p')
  vim.fn.writefile(lines, partial)
  assert(vim.uv.fs_rename(partial, path))
end

function M.press(keys)
  vim.api.nvim_feedkeys(vim.keycode(keys), 'mtx', false)
end

function M.text(buffer)
  return table.concat(vim.api.nvim_buf_get_lines(buffer or 0, 0, -1, false), '\n')
end

function M.place(buffer, line, column)
  return ('%s:%d:%d'):format(vim.fs.basename(vim.api.nvim_buf_get_name(buffer)), line, column)
end

--- "bank.c:3:5"
function M.cursor()
  return M.place(0, vim.fn.line('.'), vim.fn.col('.'))
end

--- Where racelens underlines, in all files: { "bank.c:3:5-11" }.
function M.squiggles()
  local found = {}
  for _, d in ipairs(vim.diagnostic.get()) do
    if d.source == 'racelens' then
      table.insert(found, ('%s-%d'):format(M.place(d.bufnr, d.lnum + 1, d.col + 1), d.end_col))
    end
  end
  table.sort(found)
  return found
end

--- The status line as drawn.
function M.status()
  return vim.api.nvim_eval_statusline("%{v:lua.require'racelens'.status()}", {}).str
end

--- The entries that :cnext visits.
function M.quickfix()
  return vim.iter(vim.fn.getqflist()):map(function(item)
    return item.valid == 1 and M.place(item.bufnr, item.lnum, item.col) .. ' ' .. item.text or nil
  end):totable()
end

function M.message_on(line)
  local diagnostic = vim.diagnostic.get(0, { lnum = line - 1 })[1]
  return diagnostic and diagnostic.message or ''
end

--- The text of the terminal in which racelens runs, without the breaks at its edge.
function M.terminal()
  for _, buffer in ipairs(vim.api.nvim_list_bufs()) do
    if vim.bo[buffer].buftype == 'terminal' then
      return (M.text(buffer):gsub('\n', ''))
    end
  end
  return ''
end

function M.await_terminal_exit()
  M.eventually(require('racelens.terminal').running, nil)
end

function M.await_text(look, part)
  M.eventually(function()
    return look():find(part, 1, true) and part or look()
  end, part)
end

--- Answers the following menus with the item that has `words` in it.
function M.choose(words, on_found)
  vim.ui.select = function(items, options, on_choice)
    local found = vim.iter(items):find(function(item)
      return (options.format_item or tostring)(item):find(words, 1, true)
    end)
    if found and on_found then
      on_found()
    end
    on_choice(found)
  end
end

--- Chooses the code action of the cursor's line that has `words` in its title.
function M.act(words)
  local is_chosen = false
  M.choose(words, function()
    is_chosen = true
  end)
  M.retry(function()
    M.press('gra')
  end, function()
    return is_chosen
  end)
end

--- Presses K, and returns the buffer of the window that opens.
function M.hover()
  local window = M.retry(function()
    M.press('K')
  end, function()
    local window = vim.b.lsp_floating_preview
    return window and vim.api.nvim_win_is_valid(window) and window or nil
  end)
  return vim.api.nvim_win_get_buf(window)
end

function M.await_filetype(filetype)
  M.eventually(function()
    return vim.bo.filetype
  end, filetype)
end

function M.health()
  vim.cmd('checkhealth racelens')
  return M.text()
end

return M
