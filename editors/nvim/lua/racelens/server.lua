--- Which server a buffer belongs to, and how to ask it something.
local M = {}

local START_TIMEOUT_MS = 10000
local BUILD_FILES = {
  'CMakeLists.txt',
  'meson.build',
  'Makefile',
  'pom.xml',
  'build.gradle',
  'build.gradle.kts',
  'settings.gradle',
  'settings.gradle.kts',
}

M.INSTALL_ADVICE = 'Run `cargo install --locked --path .` in the racelens checkout, or set cmd: '
  .. ':help racelens-settings'

---@param message string
---@param level integer? An error by default
function M.notify(message, level)
  vim.notify('racelens: ' .. message, level or vim.log.levels.ERROR)
end

--- The server that opened a buffer or put diagnostics in it. The file may lie outside its workspace.
---@param buffer integer
---@return vim.lsp.Client?
local function owner(buffer)
  for _, client in ipairs(vim.lsp.get_clients({ name = 'racelens' })) do
    local own = { namespace = vim.lsp.diagnostic.get_namespace(client.id, false) }
    if vim.b[buffer].racelens_client == client.id or vim.diagnostic.get(buffer, own)[1] then
      return client
    end
  end
end

--- The folders with a build file from `folder` up to `top`, innermost first.
---@param folder string
---@param top string
---@return string[]
local function projects(folder, top)
  local files = vim.fs.find(BUILD_FILES, { upward = true, path = folder, limit = math.huge })
  return vim.tbl_filter(function(project)
    return vim.fs.relpath(top, project) ~= nil
  end, vim.tbl_map(vim.fs.dirname, files))
end

--- The workspace of a buffer. It need not have a trace yet.
---@param buffer integer
---@return string
function M.root(buffer)
  local client = owner(buffer)
  if client and client.root_dir then
    return client.root_dir
  end
  local cwd = vim.fn.getcwd()
  local name = vim.api.nvim_buf_get_name(buffer)
  local folder = name ~= '' and vim.bo[buffer].buftype == '' and vim.fs.dirname(name) or cwd
  local upward = { upward = true, path = folder }
  local marker = vim.fs.find({ '.racelens', 'racelens.toml' }, upward)[1]
  local git = vim.fs.find('.git', upward)[1]
  if marker then
    return vim.fs.dirname(marker)
  end
  local top = git and vim.fs.dirname(git) or vim.fs.relpath(cwd, folder) and cwd
  client = vim.lsp.get_clients({ name = 'racelens' })[1]
  if not top and client and client.root_dir then
    -- A stray file, such as a system header, does not deserve a server of its own.
    return client.root_dir
  end
  -- `racelens init` needs the top of the build, which may be below that of a repository.
  local inside = top and projects(folder, top) or {}
  return inside[#inside] or not git and projects(folder, '/')[1] or top or folder
end

--- The plugin's defaults merged with the user's.
---@return vim.lsp.Config
function M.config()
  return (vim.lsp.config --[[@as table<string, vim.lsp.Config>]]).racelens
end

---@param client vim.lsp.Client
---@return 'utf-8'|'utf-16'|'utf-32'
function M.encoding(client)
  return client.offset_encoding --[[@as 'utf-8'|'utf-16'|'utf-32']]
end

--- The configured program, if it cannot be run.
---@return string?
function M.missing_program()
  local cmd = M.config().cmd
  if type(cmd) == 'table' and vim.fn.executable(cmd[1] or '') == 0 then
    return cmd[1]
  end
end

--- The current buffer's server, started if need be. Tells the user when there is none.
---@return vim.lsp.Client?
function M.current()
  -- The race list and the terminal belong to the window that the user came from.
  local buffer = vim.bo.buftype == '' and 0 or vim.fn.winbufnr(vim.fn.winnr('#'))
  local attached = vim.lsp.get_clients({ name = 'racelens', bufnr = buffer })[1]
  if attached and not attached:is_stopped() then
    return attached
  end
  local missing = M.missing_program()
  if missing then
    M.notify(('cannot run %s. %s'):format(missing, M.INSTALL_ADVICE))
    return nil
  end
  local config = vim.deepcopy(M.config())
  if type(config.root_dir) ~= 'string' then
    config.root_dir = M.root(vim.api.nvim_get_current_buf())
  end
  local attach = vim.list_contains(config.filetypes or {}, vim.bo.filetype)
  local id = vim.lsp.start(config, { attach = attach })
  local client = id and vim.lsp.get_client_by_id(id)
  if client then
    vim.wait(START_TIMEOUT_MS, function()
      return client.initialized or client:is_stopped()
    end)
  end
  if client and client.initialized then
    return client
  end
  M.notify('the server did not start. See :checkhealth racelens')
end

--- Removes the nulls from a message. Neovim 0.11 has done so, but 0.12 leaves them as `vim.NIL`.
---@param value any
---@return any
function M.without_nulls(value)
  if type(value) == 'table' and not vim.islist(value) then
    for key, field in pairs(value) do
      value[key] = M.without_nulls(field)
    end
  elseif type(value) == 'table' then
    vim.tbl_map(M.without_nulls, value)
  elseif value == vim.NIL then
    return nil
  end
  return value
end

--- Sends a request, and shows its error if it fails.
---@param client vim.lsp.Client
---@param method string
---@param params table?
---@param on_result fun(result: any)?
function M.request(client, method, params, on_result)
  client:request(method, params, function(err, result)
    if err then
      M.notify(err.message)
    elseif on_result then
      on_result(M.without_nulls(result))
    end
  end)
end

return M
