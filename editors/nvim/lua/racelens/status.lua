--- What each server last said about its analysis.
local M = {}

---@type table<integer, racelens.Status?>
local by_client = {}

---@param client_id integer
---@param status racelens.Status
function M.update(client_id, status)
  by_client[client_id] = status
  vim.cmd('redrawstatus!')
end

---@param buffer integer
---@return string
function M.text(buffer)
  local client = vim.lsp.get_clients({ name = 'racelens', bufnr = buffer })[1]
  local status = client and by_client[client.id]
  if not status or #status.traces + #status.errors == 0 then
    return ''
  end
  local errors = #status.errors
  if errors == 0 then
    return 'racelens: ' .. status.summary
  end
  return ('racelens: %s, %d %s'):format(status.summary, errors, errors == 1 and 'error' or 'errors')
end

return M
