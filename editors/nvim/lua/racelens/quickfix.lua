--- The quickfix list of races, kept up to date as traces change.
local entries = require('racelens.entries')
local server = require('racelens.server')

local M = {}

--- Typing moves races, so changes come in bursts.
local REFRESH_DELAY_MS = 200

---@type { id: integer, client: vim.lsp.Client }?
local list

--- How often each client's status has changed. The list shows more of it than the races.
---@type table<integer, integer?>
local changes = {}

--- See :help quickfix-window-function.
---@param info { id: integer, start_idx: integer, end_idx: integer }
---@return string[]
local function shown_lines(info)
  local items = vim.fn.getqflist({ id = info.id, items = 0 }).items
  return vim.tbl_map(function(item)
    return item.user_data and item.user_data.shown or item.text
  end, vim.list_slice(items, info.start_idx, info.end_idx))
end

---@param client vim.lsp.Client
---@param on_list fun(title: string, items: vim.quickfix.entry[])
local function fetch(client, on_list)
  server.request(client, 'racelens/status', nil, function(status)
    server.request(client, 'racelens/races', vim.empty_dict(), function(result)
      on_list('racelens: ' .. status.summary, entries.of(status, result))
    end)
  end)
end

---@param client vim.lsp.Client
function M.open(client)
  local seen = changes[client.id]
  fetch(client, function(title, items)
    local is_current = list ~= nil and vim.fn.getqflist({ id = 0 }).id == list.id
    local contents = { title = title, items = items, quickfixtextfunc = shown_lines }
    vim.fn.setqflist({}, is_current and 'r' or ' ', contents)
    list = { id = vim.fn.getqflist({ id = 0 }).id, client = client }
    vim.cmd('botright copen')
    -- The analysis may have moved on while the list was being fetched.
    if changes[client.id] ~= seen then
      M.refresh(client.id)
    end
  end)
end

--- The id of the race on the cursor's line, if the cursor is in the race list.
---@return string?
function M.race_at_cursor()
  if list and vim.fn.win_gettype() == 'quickfix' and vim.fn.getqflist({ id = 0 }).id == list.id then
    return vim.tbl_get(vim.fn.getqflist(), vim.fn.line('.'), 'user_data', 'race')
  end
end

---@param client_id integer
function M.refresh(client_id)
  local change = (changes[client_id] or 0) + 1
  changes[client_id] = change
  local shown = list
  if not shown or shown.client.id ~= client_id then
    return
  end
  vim.defer_fn(function()
    local exists = vim.fn.getqflist({ id = shown.id }).id == shown.id
    if exists and shown == list and changes[client_id] == change then
      fetch(shown.client, function(title, items)
        vim.fn.setqflist({}, 'u', { id = shown.id, title = title, items = items })
      end)
    end
  end, REFRESH_DELAY_MS)
end

return M
